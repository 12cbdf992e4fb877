name: awrp
window: null  # seconds, or trial; by default 15 s
step: null    # seconds; by default windows do not overlap
plot: awrp    # unthresholded or thresholded
n_windows: null  # twice a square; by default 72
dimension: 3
delay: null   # samples; by default 20 ms
metric: euclidean  # maximum or manhattan
size: 64
scale: true
# For plot=thresholded, at most one of these; by default 0.1 of the largest distance.
threshold: null
share_of_max: null
std_multiple: null
recurrence_rate: null
