# Written by `make conf` from gpuemo.data.datasets.deap.
name: deap
# Its file or folder, or a folder somewhat above.
path: null
# The rating: `valence`, `arousal`, `dominance` or `liking`; or `quadrants`, or `tags`.
target: valence
# A rating above this is `high`, and any other `low`.
threshold: 5
# With `target=tags`, the clip of each class.
tags: {happy: 11, sad: 24, joy: 3, terrible: 31, mellow: 26}
