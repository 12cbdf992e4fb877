name: cnn
learning_rate: 0.001
batch_size: 32
max_epochs: 50
patience: null  # epochs without gain on held-out training people or trials
validation_folds: 5
