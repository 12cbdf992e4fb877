# Written by `make conf` from gpuemo.models.classical.
name: logistic
# The inverse of the penalty on the weights: smaller gives a simpler model. `auto` takes the best of
# 0.001 to 1 on held-out training people or trials.
C: 1.0
