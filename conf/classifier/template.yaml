# Written by `make conf` from gpuemo.models.classical.
name: template
# Smaller makes the probabilities more decided.
temperature: 0.05
