# @package _global_
# Wang et al. 2024: within and across subjects, as published and without leaks. Within a subject,
# the paper's tables leave one trial out, while its first figure shows shuffled windows.
defaults:
  - override /dataset: seed
  - override /method: rfw_4dcrnn
  - override /protocol:
      [leave_one_trial_out, window_holdout, trial_kfold, loso_fitted_on_all, leave_one_subject_out]

preprocess:
  reference: false
method:
  n_weights: 101
  search: coarse_to_fine  # the paper's is exhaustive
  inner_folds: 5  # the paper holds out one person at a time: 15
  n_estimators: 100
  max_segments: 20000
classifier:
  max_epochs: 100
  patience: 10
  validation_folds: 15
  class_weight: null
protocol:
  leave_one_trial_out: {scope: session, fit_scope: all}
  trial_kfold: {scope: session}
  window_holdout: {test_share: 0.2, fit_scope: all}
published:
  - protocol: leave_one_trial_out
    value: 0.9421
    source: &paper Wang et al. 2024, doi 10.1109/ACCESS.2024.3375393
  - protocol: loso_fitted_on_all
    value: 0.9112
    source: *paper
