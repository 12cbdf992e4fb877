# @package _global_
# Wang et al. 2024: within and across subjects, as published and without leaks.
defaults:
  - override /dataset: seed
  - override /method: rfw_4dcrnn
  - override /protocol: [window_holdout, trial_kfold, loso_fitted_on_all, leave_one_subject_out]

method:
  n_weights: 101
  inner_folds: 15  # one person at a time
  n_estimators: 100
  max_segments: 20000
classifier:
  max_epochs: 100
  patience: 10
  validation_folds: 15
protocol:
  window_holdout: {test_share: 0.2, fit_scope: all}
published:
  - protocol: window_holdout
    value: 0.9421
    source: &paper Wang et al. 2024, doi 10.1109/ACCESS.2024.3375393
  - protocol: loso_fitted_on_all
    value: 0.9112
    source: *paper
