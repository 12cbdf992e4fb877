defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

# `gpuemo live --help` says what each key means.
model: ???
stream: null
input: null
realtime: true
step: 1.0
duration: null
output: runs/${now:%Y-%m-%d_%H-%M-%S}_live.csv
publish: null

calibration: null
calibration_labels: null
record_calibration: null
pause: 5.0
save_model: null

source_id: null
network: false
timeout: 5.0
patience: 60.0
jitter: 0.2

sfreq: null
unit: null
channel_names: null
encoding: null
variable: null
trust: null
backend: auto
overwrite: false

hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
