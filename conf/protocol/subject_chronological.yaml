subject_chronological:
  name: window_chronological
  test_share: 0.2
  within: subject
  scope: subject  # session or pooled
  fit_scope: train
