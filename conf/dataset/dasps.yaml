# Written by `make conf` from gpuemo.data.datasets.dasps.
name: dasps
# Its file or folder, or a folder somewhat above.
path: null
# The rating: `arousal`, `valence` or `quadrants`.
target: arousal
# A rating above this is `high`, and any other `low`.
threshold: 5
