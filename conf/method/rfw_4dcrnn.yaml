name: rfw_4dcrnn
window: null  # seconds, or trial; by default 3 s
step: null    # seconds; by default windows do not overlap
segment: 0.5
bands: null   # {name: [low, high]}; by default delta, theta, alpha and beta
subtract_baseline: null  # by default wherever there is one
rfw: true     # false gives the network all features
n_features: 256
n_weights: 5
inner_folds: 3
n_estimators: 30
max_segments: 4000
correlation: eta         # as printed: pearson
person_test: anova       # as printed: threshold
negative_scores: divide  # as printed: multiply
