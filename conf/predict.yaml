defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

model: ???
input: ???
output: predictions.csv  # the timeline goes beside it, as a .png
start: null              # seconds
stop: null
baseline: null           # [start, stop], for a model that was trained with one
sfreq: null              # these three are for text files that do not state them
unit: null
encoding: null
backend: auto
overwrite: false

hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
  help:
    template: |
      Override any key below with key=value.

      $CONFIG
