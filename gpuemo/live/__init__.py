"""A model on a person who is wearing the headset: sources of samples, and the loop over them."""
