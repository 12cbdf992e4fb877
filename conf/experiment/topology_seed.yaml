# @package _global_
# Zhu et al. 2025. The paper does not say whether its last 20 % is counted within each trial or
# along the recording, so both run.
defaults:
  - override /dataset: seed
  - override /method: topology
  - override /protocol: [window_chronological, subject_chronological, trial_kfold]

preprocess:
  sfreq: 200
  bandpass: [1, 75]
  notch: [49, 51]
  interpolate: auto
  remove_blinks: true
  crop: [-180, null]
method:
  window: 9
  n_channels: 12
protocol:
  window_chronological: {scope: session, fit_scope: all}
  subject_chronological: {scope: session, fit_scope: all}
  trial_kfold: {scope: session}
published:
  - protocol: window_chronological
    value: 0.9033
    source: &paper Zhu et al. 2025, doi 10.3390/e27101084, three classes
  - {protocol: subject_chronological, value: 0.9033, source: *paper}
