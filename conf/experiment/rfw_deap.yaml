# @package _global_
# Wang et al. 2024: within and across subjects, as published and without leaks.
defaults:
  - override /dataset: deap
  - override /method: rfw_4dcrnn
  - override /protocol: [window_holdout, trial_kfold, loso_fitted_on_all, leave_one_subject_out]

method:
  n_weights: 101
  inner_folds: 32  # one person at a time
  n_estimators: 100
  max_segments: 20000
classifier:
  max_epochs: 100
  patience: 10
  validation_folds: 32
protocol:
  window_holdout: {test_share: 0.2, fit_scope: all}
published:
  - protocol: window_holdout
    value: ${oc.select:paper.within.${dataset.target},null}
    source: &paper Wang et al. 2024, doi 10.1109/ACCESS.2024.3375393
  - protocol: loso_fitted_on_all
    value: ${oc.select:paper.across.${dataset.target},null}
    source: *paper

paper:
  within: {valence: 0.9482, arousal: 0.9498}
  across: {valence: 0.786, arousal: 0.848}
