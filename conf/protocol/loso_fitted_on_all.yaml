loso_fitted_on_all:
  name: leave_one_subject_out
  fit_scope: all
