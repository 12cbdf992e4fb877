name: spsp
window: null  # seconds, or trial; by default whole trials for templates and 4 s for words
step: null    # seconds; by default windows do not overlap
variant: templates  # or words
n_symbols: 8  # or auto
epsilon: 0.2
partition: max_entropy  # or uniform
centre: true
word_length: 3
lag: null     # samples; by default 20 ms
