leave_one_trial_out:
  name: leave_one_trial_out
  scope: subject  # session or pooled
  fit_scope: train
