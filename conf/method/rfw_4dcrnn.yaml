# Written by `make conf` from gpuemo.methods.rfw_4dcrnn.
name: rfw_4dcrnn
# The length of a window in seconds, or `trial` for one row a trial. By default it is the method's
# own, or the shortest trial if that is shorter.
window: null
# The seconds from one window to the next; by default windows do not overlap.
step: null
# The frequency bands, as `{name: [low, high]}` in Hz; None for the default ones.
bands: null
# The length of a segment, in seconds.
segment: 0.5
# How many features to keep.
n_features: 256
# How many evenly spaced values W can take.
n_weights: 5
# `exhaustive` scores every W, as the paper does. `coarse_to_fine` scores six, and then halves the
# step around the best so far: about 14 of 101.
search: exhaustive
# The folds of training people, or trials, that score each W.
inner_folds: 3
# The trees in each forest.
n_estimators: 30
# The most segments that the correlations and forests see.
max_segments: 4000
# `eta` is the correlation ratio, which suits unordered labels. The paper has `pearson`.
correlation: eta
# How a person shows a feature tied to the emotion: `anova` at p < 0.05, or the paper's `threshold`
# of |r| ≥ 0.95, which real EEG does not reach.
person_test: anova
# `divide` a negative score by n₁/N. The paper's `multiply` favours features that fewer people show.
negative_scores: divide
# Subtract the baseline's mean features; by default wherever every trial has one.
subtract_baseline: null
# False gives the network all features, in their own order.
rfw: true
