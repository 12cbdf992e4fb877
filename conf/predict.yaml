defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

# `gpuemo predict --help` says what each key means.
model: ???
input: ???
calibration: null
calibration_labels: null
output: predictions.csv
start: null
stop: null
baseline: null
sfreq: null
unit: null
encoding: null
variable: null
channel_names: null
stream: null
trust: null
backend: auto
overwrite: false

hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
