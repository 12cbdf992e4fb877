# Written by `make conf` from gpuemo.methods.covariance.
name: covariance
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
