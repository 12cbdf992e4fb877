subject_and_stimulus:
  name: subject_and_stimulus
  k: null
  repeats: 1
  fit_scope: train
