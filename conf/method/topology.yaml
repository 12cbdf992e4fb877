name: topology
window: null  # seconds, or trial; by default 9 s
step: null    # seconds; by default windows do not overlap
delay: 1      # these three can be auto
dimension: 3
n_neighbors: 4
grow_neighbors: true
entropy: false  # append band differential entropy
n_features: 5
n_channels: null  # by default 12
paired: false
