# @package _global_
# Wang et al. 2024: within and across subjects, as published and without leaks. Within a subject,
# the paper's tables leave one trial out, while its first figure shows shuffled windows.
defaults:
  - override /dataset: deap
  - override /method: rfw_4dcrnn
  - override /protocol:
      [leave_one_trial_out, window_holdout, trial_kfold, loso_fitted_on_all, leave_one_subject_out]

preprocess:
  reference: false
method:
  n_weights: 101
  search: coarse_to_fine  # the paper's is exhaustive
  inner_folds: 5  # the paper holds out one person at a time: 32
  n_estimators: 100
  max_segments: 20000
classifier:
  max_epochs: 100
  patience: 10
  validation_folds: 32
  class_weight: null
protocol:
  leave_one_trial_out: {scope: subject, fit_scope: all}
  trial_kfold: {k: 5}  # giving k keeps a person who has only one trial of some class
  window_holdout: {test_share: 0.2, fit_scope: all}
published:
  - protocol: leave_one_trial_out
    value: ${oc.select:paper.within.${dataset.target},null}
    source: &paper Wang et al. 2024, doi 10.1109/ACCESS.2024.3375393
  - protocol: loso_fitted_on_all
    value: ${oc.select:paper.across.${dataset.target},null}
    source: *paper

paper:
  within: {valence: 0.9482, arousal: 0.9498}
  across: {valence: 0.786, arousal: 0.848}
