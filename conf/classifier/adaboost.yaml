name: adaboost
n_estimators: 500
max_depth: 3
learning_rate: 0.5
