method:
  name: de
  window: 4.0
  step: null
  bands: null
classifier:
  name: logistic
  C: 1.0
preprocess:
  baseline: null
  sfreq: 128.0
  bandpass: null
  notch: null
  interpolate: null
  reference: null
  remove_blinks: null
  crop: null
normalize: null
seed: 0
backend: cpu
dataset:
  name: synthetic
  subjects: null
  channels: null
  classes: null
  label_by_group: false
  n_subjects: 2
  n_classes: 2
  clips_per_class: 2
  n_channels: 2
  duration: 8
  sfreq: 128
  effect: 1
  envelope: null
  signature: 1
  seed: 0
protocol:
- title: subject_kfold
  name: subject_kfold
  seed: 0
  fit_scope: train
  channel_rows: false
  equal_lengths: false
  k: null
  repeats: 1
- title: window_kfold
  name: window_kfold
  seed: 0
  fit_scope: train
  channel_rows: false
  equal_lengths: false
  scope: subject
  repeats: 1
  k: null
split: all
permutations: 0
