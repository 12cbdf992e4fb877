# Your own splitter. protocol._target_=... chooses this file by itself, and any other key under
# `protocol` goes to that class.
own:
  _target_: ???
  groups: subject  # session, trial, stimulus or group
