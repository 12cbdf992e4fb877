name: synthetic
n_subjects: 6
n_classes: 2
clips_per_class: 4
n_channels: 8
duration: 16
sfreq: 128
effect: 1        # 0: the signals say nothing about the labels
envelope: null   # depth of the clip-locked envelope; by default the same as effect
signature: 1     # strength of what marks each single trial
seed: 0
