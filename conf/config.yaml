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

# In the order in which the steps run. null leaves a step to the method, and false turns it off.
preprocess:
  baseline: null       # prepend or subtract
  sfreq: null          # resample to this rate
  bandpass: null       # [low, high] in Hz
  notch: null          # a frequency, or [low, high]
  interpolate: null    # auto, or a list of channels
  reference: null      # average, or a list of channels
  remove_blinks: null
  crop: null           # [start, stop] in seconds; negative times count from the end

normalize: null        # subject: standardise each person's encoded features
fit_scope: null        # train or all, for every protocol
permutations: 0        # refits with labels shuffled between trials
split: all             # validation or test, for tuning
published: null        # a paper's figures, to show beside the results

seed: 0
backend: auto          # cuda, cpu or numpy
threads: null          # by default all cores
cache: null            # a folder, or false; by default $GPUEMO_CACHE or the user's cache folder
shards: 1
shard: null            # with shards=4: -m shard=0,1,2,3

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
  help:
    template: |
      Override any key below with key=value. Add -m to sweep over comma-separated values.

      $APP_CONFIG_GROUPS
      $CONFIG
