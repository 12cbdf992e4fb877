# Written by `make conf` from gpuemo.data.datasets.faced.
name: faced
# Its file or folder, or a folder somewhat above.
path: null
# The clip's `emotion`, of nine, or its `valence`: negative, neutral or positive.
target: emotion
