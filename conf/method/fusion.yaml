# Written by `make conf` from gpuemo.methods.fusion.
name: fusion
# The length of a window in seconds, or `trial` for one row a trial. By default it is the method's
# own, or the shortest trial if that is shorter.
window: null
# The seconds from one window to the next; by default windows do not overlap.
step: null
# The methods, each as `evaluate` takes it. A mapping may also have its own `classifier`,
# `preprocess` and `title`.
members: [covariance, joint_recurrence, rqa]
