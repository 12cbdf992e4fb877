name: random_forest
n_estimators: 200
max_depth: 10
min_samples_split: 3
max_features: null  # by default the square root of their number
