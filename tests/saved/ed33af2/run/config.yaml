method:
  name: fusion
  window: 2.0
  step: null
  members:
  - name: de
    bands: null
    title: de
    classifier:
      name: logistic
      C: 1.0
    preprocess:
      bandpass: null
      notch: null
      interpolate: null
      reference: null
      remove_blinks: null
  - name: rqa
    dimension: 3
    delay: null
    metric: euclidean
    threshold: null
    share_of_max: null
    std_multiple: 1.0
    recurrence_rate: null
    min_diagonal: 2
    min_vertical: 2
    theiler: 1
    title: rqa
    classifier:
      name: logistic
      C: auto
    preprocess:
      bandpass:
      - 1
      - 45
      notch: null
      interpolate: null
      reference: null
      remove_blinks: null
classifier:
  name: null
preprocess:
  baseline: null
  sfreq: 128.0
  bandpass: null
  notch: null
  interpolate: null
  reference: null
  remove_blinks: null
  crop: null
  reject: null
  flat: null
normalize: subject
calibration_seconds: null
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
baselines:
- majority
- stimulus
- de
- covariance
baseline_preprocess:
  baseline: null
  sfreq: null
  bandpass: null
  notch: null
  interpolate: null
  reference: null
  remove_blinks: null
  crop: null
  reject: null
  flat: null
split: all
permutations: 0
