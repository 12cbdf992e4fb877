auto:
  name: auto
  k: null
  repeats: 1
  fit_scope: train
