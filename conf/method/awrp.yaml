# Written by `make conf` from gpuemo.methods.awrp.
name: awrp
# The length of a window in seconds, or `trial` for one row a trial. By default it is the method's
# own, or the shortest trial if that is shorter.
window: null
# The seconds from one window to the next; by default windows do not overlap.
step: null
# How many samples make one state of the delay embedding.
dimension: 3
# The distance between the samples of a state, in samples. By default 20 ms.
delay: null
# The distance between two states: `euclidean`, `maximum` or `manhattan`.
metric: euclidean
# Two states recur if their distance is at most this, in the signal's unit. Give at most one of this
# and the three rules that follow.
threshold: null
# A threshold of this share of the largest distance between states.
share_of_max: null
# A threshold of this many standard deviations of the series.
std_multiple: null
# The threshold at which this share of all pairs of states recurs.
recurrence_rate: null
# `awrp`, or a plain `unthresholded` or `thresholded` plot. The last has a threshold of 10 % of the
# largest distance, unless you give one.
plot: awrp
# How many pieces a series is cut into. It must be twice a square, such as 72. None takes as many as
# fit, up to 72.
n_windows: 2
# The side of the image, in pixels.
size: 16
# Stretch each image to [0, 1], which takes the amplitude out of it.
scale: false
