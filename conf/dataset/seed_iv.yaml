# Written by `make conf` from gpuemo.data.datasets.seed.
name: seed_iv
# Its file or folder, or a folder somewhat above.
path: null
