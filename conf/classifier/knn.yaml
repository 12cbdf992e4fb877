# Written by `make conf` from gpuemo.models.classical.
name: knn
# How many training rows vote.
n_neighbors: 5
