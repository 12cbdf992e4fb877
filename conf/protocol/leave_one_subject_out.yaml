leave_one_subject_out:
  name: leave_one_subject_out
  fit_scope: train
