name: mhra
window: null  # seconds, or trial; by default 4 s
step: null    # seconds; by default windows do not overlap
scale_windows: true  # divide each window by its standard deviation
# UMAP
n_points: 8000
n_components: 4
n_neighbors: 5
min_dist: 0.1
spread: 1.0
projection: network  # or library
# Cells and their order
n_states: 12  # or auto
population: 2000
generations: 30
patience: 5
target_dimension: null
# HRQA and selection
max_level: 2
bins: 20
lasso_runs: 30
lasso_penalty: 0.1
grid: null    # such as {max_depth: [3, 6]}
