# @package _global_
# Topology with the settings that carry over best to new people. They were settled on SAM 40.
defaults:
  - override /method: topology
  - override /classifier: logistic
  - override /protocol: subject_kfold

normalize: subject
preprocess:
  bandpass: [4, 45]
  reference: average
method:
  window: 4
  select: false
classifier:
  C: 0.01
# The baselines and the controls get your own steps, and not this method's filter.
baseline_preprocess:
  notch: ${preprocess.notch}
  interpolate: ${preprocess.interpolate}
  remove_blinks: ${preprocess.remove_blinks}
