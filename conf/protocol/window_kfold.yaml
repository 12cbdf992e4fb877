window_kfold:
  name: window_kfold
  k: null
  scope: subject  # session or pooled
  repeats: 1
  fit_scope: train
