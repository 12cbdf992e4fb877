# Written by `make conf` from gpuemo.methods.rqa.
name: rqa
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
# A threshold of this many standard deviations of the series. `default` is 1, unless you give
# another rule. With no rule at all, it is 0.5.
std_multiple: default
# The threshold at which this share of all pairs of states recurs.
recurrence_rate: null
# The shortest diagonal run of recurrences that counts as a line.
min_diagonal: 2
# The shortest vertical run of recurrences that counts as a line.
min_vertical: 2
# Diagonal lines closer to the main diagonal than this many samples are left out.
theiler: 1
