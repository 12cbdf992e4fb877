# @package _global_
# Prabowo et al. 2024. method.n_windows or method.plot picks a row of the paper's tables.
defaults:
  - override /dataset: seed
  - override /method: awrp
  - override /protocol: [window_kfold, trial_kfold]

preprocess:
  bandpass: false
  reference: false
method:
  window: trial
  n_windows: 72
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
  trial_kfold: {equal_lengths: true}  # each clip has its own length, and one label
published:
  - protocol: window_kfold
    value: ${paper.row.accuracy}
    source: Prabowo et al. 2024, doi 10.1109/ACCESS.2024.3409384

paper:
  row: ${oc.select:paper.table.${method.plot},${oc.select:paper.table.n${method.n_windows}}}
  table:
    thresholded: {d: 9, tau: 950, dropout: [0.3, 0.2, 0.2, 0.2, 0.3], rate: 0.0001, epochs: 46, accuracy: 0.9573}
    unthresholded: {d: 9, tau: 950, dropout: [0.2, 0.2, 0.3, 0.3, 0.2], rate: 0.0001, epochs: 45, accuracy: 0.9929}
    n8: {d: 9, tau: 550, dropout: [0.3, 0.3, 0.3, 0.2, 0.2], rate: 0.001, epochs: 45, accuracy: 0.9796}
    n18: {d: 6, tau: 400, dropout: [0.3, 0.3, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 43, accuracy: 0.9942}
    n32: {d: 5, tau: 250, dropout: [0.3, 0.2, 0.3, 0.2, 0.2], rate: 0.0001, epochs: 43, accuracy: 0.9947}
    n50: {d: 4, tau: 200, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 43, accuracy: 0.9952}
    n72: {d: 4, tau: 150, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: 0.9969}
    n98: {d: 4, tau: 100, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: null}
    n128: {d: 4, tau: 80, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: null}
    n162: {d: 3, tau: 70, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: null}
    n200: {d: 3, tau: 70, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: null}
    n242: {d: 3, tau: 30, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: null}
    n288: {d: 3, tau: 20, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: null}
    n338: {d: 3, tau: 30, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: null}
    n2592: {d: 3, tau: 1, dropout: [0.3, 0.2, 0.2, 0.3, 0.2], rate: 0.0001, epochs: 50, accuracy: 0.9977}
