# @package _global_
# Tavakkoli and Nasrabadi 2022. Its protocol holds people out, and has no leak. But each class is
# one clip, so clips cannot be held out, and a guess from the clip alone is always right.
defaults:
  - override /dataset: deap
  - override /method: spsp
  - override /protocol: leave_one_subject_out

dataset:
  target: tags
preprocess:
  baseline: prepend
  bandpass: false
method:
  centre: false
published:
  - protocol: leave_one_subject_out
    value: 0.85
    source: Tavakkoli and Nasrabadi 2022, doi 10.3389/fnhum.2022.936393, five classes
