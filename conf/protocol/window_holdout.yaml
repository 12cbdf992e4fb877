window_holdout:
  name: window_holdout
  test_share: 0.2
  scope: subject  # session or pooled
  repeats: 1
  fit_scope: train
