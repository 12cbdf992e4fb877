# Written by `make conf` from gpuemo.models.ensembles.
name: random_forest
# The number of trees.
n_estimators: 200
# The most levels of splits in a tree. None sets no limit.
max_depth: 10
# The fewest rows that a node must have to be split.
min_samples_split: 3
# How many features each split tries; by default the square root of their number.
max_features: null
