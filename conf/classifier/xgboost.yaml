# Written by `make conf` from gpuemo.models.ensembles.
name: xgboost
# The number of trees.
n_estimators: 100
# The most levels of splits in a tree.
max_depth: 10
# The share of each new tree's correction that is taken.
learning_rate: 0.1
# `hist` follows the back end; `gpu_hist` insists on a GPU.
tree_method: hist
