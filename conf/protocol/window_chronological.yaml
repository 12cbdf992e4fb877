window_chronological:
  name: window_chronological
  test_share: 0.2
  within: trial  # or subject
  scope: subject  # session or pooled
  fit_scope: train
