# Written by `make conf` from gpuemo.models.ensembles.
name: adaboost
# The number of trees.
n_estimators: 500
# The most levels of splits in a tree.
max_depth: 3
# The share of each new tree's correction that is taken.
learning_rate: 0.5
