# Written by `make conf` from gpuemo.models.classical.
name: lda
