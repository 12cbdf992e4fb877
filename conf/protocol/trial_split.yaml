trial_split:
  name: trial_split
  train: [1, 2, 3, 4, 5, 6, 7, 8, 9]
  test: null  # by default all the others
  scope: subject  # session or pooled
  fit_scope: train
