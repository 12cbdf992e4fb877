name: lenet
learning_rate: 0.001
batch_size: 32
max_epochs: 6
patience: null  # epochs without gain on held-out training people or trials
validation_folds: 5
dropout: [0.2, 0.2, 0.2, 0.2, 0.2]
l2: 0.01
stack_channels: false  # true: channels are the planes of one image
