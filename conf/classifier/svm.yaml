# Written by `make conf` from gpuemo.models.classical.
name: svm
# The cost of a row on the wrong side: smaller gives a wider margin.
C: 10.0
