# Written by `make conf` from gpuemo.data.datasets.synthetic.
name: synthetic
# What tells the classes apart. With `dynamics`, one is chaotic and the other its surrogate, with
# the same spectra and cross-spectra in every 4 s: only nonlinear methods can see that.
difference: rhythm
# The number of people.
n_subjects: 6
# The number of classes, up to five.
n_classes: 2
# Each person's trials of each class.
clips_per_class: 4
# The number of channels, up to 64.
n_channels: 8
# The length of a trial, in seconds.
duration: 16
# The sampling rate, in Hz.
sfreq: 128
# The strength of each class's rhythm. At 0 the signals say nothing about the labels.
effect: 1
# The depth of a loudness that is locked to each clip; by default the same as `effect`.
envelope: null
# The strength of what marks each single trial: channel gains, spectral slope and a tone.
signature: 1
# Seeds the signals.
seed: 0
