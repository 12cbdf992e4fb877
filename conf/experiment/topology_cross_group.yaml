# @package _global_
# Zhu et al. 2025. Its second data set is private: give a manifest with a group column.
defaults:
  - override /dataset: manifest
  - override /method: topology
  - override /protocol: [loso_fitted_on_all, leave_one_subject_out]

dataset:
  label_by_group: true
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
published:
  - protocol: loso_fitted_on_all
    value: 0.775
    source: Zhu et al. 2025, doi 10.3390/e27101084, six classes, on its own data
