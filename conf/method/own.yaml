# Your own model. method._target_=mine.model chooses this file by itself, and any other key under
# `method` goes to that function or class.
_target_: ???
window: null
step: null
