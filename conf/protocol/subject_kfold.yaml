subject_kfold:
  name: subject_kfold
  k: null
  repeats: 1
  fit_scope: train
