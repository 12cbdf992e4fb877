# Written by `make conf` from gpuemo.methods.mhra.
name: mhra
# The length of a window in seconds, or `trial` for one row a trial. By default it is the method's
# own, or the shortest trial if that is shorter.
window: null
# The seconds from one window to the next; by default windows do not overlap.
step: null
# Divide each window by its deviation, or the cells mostly tell loud people from quiet.
scale_windows: true
# How many samples of the training windows UMAP is fitted on.
n_points: 8000
# The dimensions of the embedding.
n_components: 4
# How many nearest points, itself included, UMAP ties each point to.
n_neighbors: 5
# How close UMAP may pack points.
min_dist: 0.1
# The scale of UMAP's embedding.
spread: 1.0
# How new points are placed. With `network`, a small network learns the embedding: that is fast, and
# places each point regardless of the others. `library` uses the UMAP library's own transform, and
# keeps the training points in the model.
projection: network
# The number of cells, K. `auto` scans 10 to 100 for where the Davies-Bouldin index levels off.
n_states: 12
# The orders of the cells in each generation of the search.
population: 2000
# The most generations of the search.
generations: 30
# Stop the search after this many generations without a gain.
patience: 5
# Stop the search at this box dimension.
target_dimension: null
# Sets of times are told apart by up to this many of their latest symbols.
max_level: 2
# The bins in the histogram of a set's distances.
bins: 20
# How many times UMAP and the cells are fitted, each from a seed of its own. The features of all are
# used together, so that no one map's luck decides the score.
n_maps: 1
# Keep only the features that LASSO chooses, as the paper does.
lasso: true
# How many times LASSO is fitted, each time on other trials.
lasso_runs: 30
# LASSO's penalty, as a share of the least one that would leave no feature.
lasso_penalty: 0.1
# Classifier settings to search over for each class, by F1 on folds of whole trials, such as
# `{max_depth: [3, 6]}`.
grid: null
