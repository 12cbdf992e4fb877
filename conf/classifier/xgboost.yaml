name: xgboost
n_estimators: 100
max_depth: 10
learning_rate: 0.1
tree_method: hist  # gpu_hist insists on the GPU
