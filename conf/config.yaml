defaults:
  - _self_
  - dataset: synthetic
  - classifier: default
  - method: de
  - protocol: auto
  - experiment: null
  - search: null
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

# Every data set takes these.
dataset:
  subjects: null
  channels: null
  classes: null
  label_by_group: false

# A value here goes to each chosen protocol that takes it. For one alone: protocol.trial_kfold.k=3
protocol:
  k: null
  scope: null
  repeats: null
  seed: null
  test_share: null
  within: null
  train: null
  test: null
  channel_rows: null
  equal_lengths: null

# `gpuemo evaluate --help` says what each key means.
preprocess:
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

normalize: null
calibration_seconds: null
calibration_labels: false
baselines: [majority, stimulus, de, covariance]
baseline_preprocess: null
controls: []
fit_scope: null
permutations: 0
split: all
published: null
tags: null

seed: 0
backend: auto
threads: null
cache: null
cache_limit: 20.0
shards: 1
shard: null
dry_run: false

output: runs/${now:%Y-%m-%d_%H-%M-%S}
overwrite: false

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${output}
  job:
    chdir: false
  callbacks:
    sweep_folder:
      _target_: gpuemo.cli._hydra.SweepFolder
