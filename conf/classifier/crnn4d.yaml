# Written by `make conf` from gpuemo.models.neural.
name: crnn4d
# Adam's step size.
learning_rate: 0.001
# The inputs in one step of training.
batch_size: 32
# The most epochs to train for.
max_epochs: 15
# The fewest steps in an epoch. A smaller training set is gone through several times.
epoch_steps: 24
# `balanced` gives each class the same weight in the loss, however rare it is.
class_weight: balanced
# Stop after this many epochs without a lower validation loss, and keep the best epoch's weights.
# None trains on all rows, for all epochs.
patience: 4
# With a `patience`, one in this many training people is held out for validation, or one in this
# many trials of a single person. A protocol that splits windows holds out windows.
validation_folds: 5
# A Lightning logger for each epoch's losses: `tensorboard` or `csv`.
logger: null
# The logger's folder. Each fit gets a folder inside it.
log_dir: runs/logs
# Normalise each convolution's output over the batch.
batch_norm: false
