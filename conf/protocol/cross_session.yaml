cross_session:
  name: cross_session
  scope: subject  # session or pooled
  fit_scope: train
