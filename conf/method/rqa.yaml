name: rqa
window: null  # seconds, or trial; by default 4 s
step: null    # seconds; by default windows do not overlap
dimension: 3
delay: null   # samples; by default 20 ms
metric: euclidean  # maximum or manhattan
min_diagonal: 2
min_vertical: 2
theiler: 1
# At most one of these; by default 0.5 standard deviations.
threshold: null
share_of_max: null
std_multiple: null
recurrence_rate: null
