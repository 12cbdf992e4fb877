# Written by `make conf` from gpuemo.data.datasets.seed.
name: seed
# Its file or folder, or a folder somewhat above.
path: null
