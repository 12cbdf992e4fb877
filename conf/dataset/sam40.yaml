# Written by `make conf` from gpuemo.data.datasets.sam40.
name: sam40
# Its file or folder, or a folder somewhat above.
path: null
# `task` is relax, arithmetic, mirror or stroop; `stress` is each task's self-rating.
target: task
# A rating above this is `high`, and any other `low`.
threshold: 5
