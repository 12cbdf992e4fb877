trial_kfold:
  name: trial_kfold
  k: null
  scope: subject  # session or pooled
  repeats: 1
  fit_scope: train
