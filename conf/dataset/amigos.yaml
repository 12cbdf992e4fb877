# Written by `make conf` from gpuemo.data.datasets.amigos.
name: amigos
# Its file or folder, or a folder somewhat above.
path: null
# The rating: `valence`, `arousal`, `dominance`, `liking` or `quadrants`.
target: valence
# A rating above this is `high`, and any other `low`.
threshold: 5
# The seconds at a trial's start that are its baseline; readers differ.
baseline: 5
