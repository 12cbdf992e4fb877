# Written by `make conf` from gpuemo.data.datasets.mahnob.
name: mahnob
# Its file or folder, or a folder somewhat above.
path: null
# The rating: `valence`, `arousal` or `quadrants`.
target: valence
# A rating above this is `high`, and any other `low`.
threshold: 5
