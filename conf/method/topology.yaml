# Written by `make conf` from gpuemo.methods.topology.
name: topology
# The length of a window in seconds, or `trial` for one row a trial. By default it is the method's
# own, or the shortest trial if that is shorter.
window: null
# The seconds from one window to the next; by default windows do not overlap.
step: null
# The distance between the samples of a state, in samples. Or `auto`.
delay: 1
# How many samples make one state of the delay embedding. Or `auto`.
dimension: 3
# How many nearest points each point is rebuilt from. Or `auto`.
n_neighbors: 4
# Raise the number of neighbours for a window until LLE has a unique answer.
grow_neighbors: true
# Add each channel's band entropies after its shape features.
entropy: false
# Keep only the best kinds of feature and the best channels, as the paper does.
select: true
# How many kinds of feature to keep.
n_features: 5
# How many channels to keep; by default 12, or all if there are fewer.
n_channels: null
# Keep an electrode together with its twin across the midline.
paired: false
