# @package _global_
# The AWRP paper's search space, for Optuna: gpuemo evaluate -m search=awrp
defaults:
  - override /classifier: lenet
  - override /method: awrp
  - override /hydra/sweeper: optuna

split: validation

hydra:
  sweeper:
    direction: maximize
    n_trials: 20
    n_jobs: 1
    sampler:
      seed: 0
    params:
      classifier.learning_rate: choice(0.01, 0.001, 0.0001)
      classifier.dropout.0: choice(0.2, 0.3)
      classifier.dropout.1: choice(0.2, 0.3)
      classifier.dropout.2: choice(0.2, 0.3)
      classifier.dropout.3: choice(0.2, 0.3)
      classifier.dropout.4: choice(0.2, 0.3)
