# Written by `make conf` from gpuemo.methods.joint_recurrence.
name: joint_recurrence
# The length of a window in seconds, or `trial` for one row a trial. By default it is the method's
# own, or the shortest trial if that is shorter.
window: null
# The seconds from one window to the next; by default windows do not overlap.
step: null
# The frequency bands, as `{name: [low, high]}` in Hz; None for the default ones.
bands: null
# How far each matrix is drawn toward its mean diagonal, from above 0 to 1. That keeps it invertible
# after an average reference, or with a flat channel.
shrinkage: 0.02
# How many samples make one state of the delay embedding.
dimension: 3
# The distance between the samples of a state, in samples. By default a quarter of each band's
# shortest period.
delay: null
# Keep every so many-th state, from the first. By default 32 are kept in a second.
stride: null
# Only kept states that are at least this many apart make a pair.
theiler: 3
# States recur within this many standard deviations of their channel. None uses the distances
# themselves.
std_multiple: null
# The distance between two states: `euclidean`, `maximum` or `manhattan`.
metric: euclidean
