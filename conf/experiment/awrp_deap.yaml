# @package _global_
# Prabowo et al. 2024. method.n_windows or method.plot picks a row of the paper's tables.
defaults:
  - override /dataset: deap
  - override /method: awrp
  - override /protocol: [window_kfold, trial_kfold]

dataset:
  target: quadrants
preprocess:
  baseline: prepend
  bandpass: false
  reference: false
method:
  window: trial
  n_windows: 338
  size: 150
  scale: true
  dimension: ${paper.row.d}
  delay: ${paper.row.tau}
classifier:
  dropout: ${paper.row.dropout}
  learning_rate: ${paper.row.rate}
  max_epochs: ${paper.row.epochs}
  stack_channels: false
  epoch_steps: 1
  class_weight: null
protocol:
  window_kfold: {k: 10, channel_rows: true}
  trial_kfold: {k: 5}  # giving k keeps a person who has only one trial of some quadrant
published:
  - protocol: window_kfold
    value: ${paper.row.accuracy}
    source: Prabowo et al. 2024, doi 10.1109/ACCESS.2024.3409384

paper:
  row: ${oc.select:paper.table.${method.plot},${oc.select:paper.table.n${method.n_windows}}}
  table:
    thresholded: {d: 9, tau: 950, dropout: [0.3, 0.2, 0.3, 0.2, 0.2], rate: 0.0001, epochs: 44, accuracy: 0.9455}
    unthresholded: {d: 9, tau: 950, dropout: [0.3, 0.2, 0.3, 0.3, 0.2], rate: 0.0001, epochs: 45, accuracy: 0.9951}
    n8: {d: 5, tau: 150, dropout: [0.3, 0.2, 0.3, 0.3, 0.2], rate: 0.0001, epochs: 35, accuracy: 0.9946}
    n18: {d: 7, tau: 50, dropout: [0.2, 0.2, 0.2, 0.2, 0.2], rate: 0.0001, epochs: 45, accuracy: 0.9954}
    n32: {d: 5, tau: 35, dropout: [0.2, 0.2, 0.3, 0.3, 0.3], rate: 0.0001, epochs: 46, accuracy: 0.9964}
    n50: {d: 4, tau: 30, dropout: [0.2, 0.2, 0.3, 0.3, 0.2], rate: 0.0001, epochs: 48, accuracy: 0.9971}
    n72: {d: 3, tau: 21, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: 0.9977}
    n98: {d: 3, tau: 18, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: null}
    n128: {d: 3, tau: 18, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: null}
    n162: {d: 2, tau: 10, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: null}
    n200: {d: 2, tau: 10, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: null}
    n242: {d: 2, tau: 8, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: null}
    n288: {d: 2, tau: 5, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: null}
    n338: {d: 2, tau: 3, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: 0.9984}
    n2592: {d: 2, tau: 1, dropout: [0.3, 0.2, 0.3, 0.2, 0.3], rate: 0.0001, epochs: 48, accuracy: 0.9977}
