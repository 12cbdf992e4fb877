# Written by `make conf` from gpuemo.methods.spsp.
name: spsp
# The length of a window in seconds, or `trial` for one row a trial. By default it is the method's
# own, or the shortest trial if that is shorter.
window: null
# The seconds from one window to the next; by default windows do not overlap.
step: null
# The number of shells. `auto` chooses it on the training data, by `epsilon`.
n_symbols: 8
# The alphabet stops growing once another symbol gains fewer bits than this.
epsilon: 0.2
# `max_entropy` gives the shells equal counts, and `uniform` equal widths.
partition: max_entropy
# Subtract the middle symbol. Without that, all sequences point nearly the same way, and the class
# with the most trials wins.
centre: true
# The symbols in a word.
word_length: 3
# The samples between a word's symbols; by default 20 ms.
lag: null
# `templates` compares whole trials sample by sample, as the paper does. `words` counts short runs
# of symbols in each window, and suits trials that are not locked to a clip.
variant: templates
