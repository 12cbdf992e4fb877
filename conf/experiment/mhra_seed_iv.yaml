# @package _global_
# Wang et al. 2024. With classifier=random_forest, add classifier.n_estimators=800
# classifier.max_features=30 classifier.max_depth=null.
defaults:
  - override /dataset: seed_iv
  - override /method: mhra
  - override /protocol: [window_holdout, trial_kfold]

preprocess:
  bandpass: [1, 75]
  reference: false
method:
  scale_windows: false
  window: 20
  n_points: 50000
  n_states: 45
  population: 50000
  generations: 100
  patience: 10
classifier:
  n_estimators: 500
protocol:
  window_holdout: {test_share: 0.1, repeats: 30, scope: pooled, fit_scope: all}
  trial_kfold: {scope: pooled}
published:
  - protocol: window_holdout
    metric: one_vs_all_accuracy
    value: 0.7885
    source: &paper Wang et al. 2024, doi 10.3389/fphys.2024.1425582
  - {protocol: window_holdout, metric: auc, value: 0.7552, source: *paper}
