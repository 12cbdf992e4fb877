# @package _global_
# MHRA with the settings that carry over best to new people. They were settled on SAM 40.
defaults:
  - override /method: mhra
  - override /classifier: logistic
  - override /protocol: subject_kfold

normalize: subject
preprocess:
  bandpass: [1, 45]
method:
  scale_windows: false
  n_maps: 4
  lasso: false
classifier:
  C: 0.0003
# The baselines and the controls get your own steps, and not this method's filter.
baseline_preprocess:
  notch: ${preprocess.notch}
  interpolate: ${preprocess.interpolate}
  remove_blinks: ${preprocess.remove_blinks}
