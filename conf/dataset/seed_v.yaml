# Written by `make conf` from gpuemo.data.datasets.seed.
name: seed_v
# Its file or folder, or a folder somewhat above.
path: null
