name: crnn4d
learning_rate: 0.001
batch_size: 32
max_epochs: 15
patience: 4  # epochs without gain on held-out training people or trials
validation_folds: 5
batch_norm: false
