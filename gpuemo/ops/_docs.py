"""The meanings of the parameters that several operations and estimators share."""

from gpuemo.backend.devices import BACKEND

SHARED = {
    "x": "Series of shape `(..., T)`, with time last.",
    "backend": BACKEND,
    "sfreq": "The sampling rate, in Hz.",
    "dimension": "How many samples make one state of the delay embedding.",
    "delay": "The distance between the samples of a state, in samples.",
    "metric": "The distance between two states: `euclidean`, `maximum` or `manhattan`.",
    "threshold": "Two states recur if their distance is at most this, in the signal's unit.",
    "share_of_max": "A threshold of this share of the largest distance between states.",
    "std_multiple": "A threshold of this many standard deviations of the series.",
    "recurrence_rate": "The threshold at which this share of all pairs of states recurs.",
    "min_diagonal": "The shortest diagonal run of recurrences that counts as a line.",
    "min_vertical": "The shortest vertical run of recurrences that counts as a line.",
    "theiler": "Diagonal lines closer to the main diagonal than this many samples are left out.",
    "n_windows": "How many pieces a series is cut into. It must be twice a square, such as 72.",
    "size": "The side of the image, in pixels.",
    "order": "The number of samples in a pattern.",
    "tolerance": "Patterns match if no sample differs by more than this many standard deviations.",
    "symbols": "Sequences of whole numbers from 0 to `n_states - 1`, of shape `(..., L)`.",
    "n_states": "The number of cells, and so of different symbols.",
    "max_level": "Sets of times are told apart by up to this many of their latest symbols.",
    "bins": "The bins in the histogram of a set's distances.",
    "n_neighbors": "How many nearest points each point is rebuilt from.",
    "n_components": "The dimensions of the embedding.",
    "grow_neighbors": "Raise the number of neighbours for a window until LLE has a unique answer.",
    "n_symbols": "The number of shells.",
    "partition": "`max_entropy` gives the shells equal counts, and `uniform` equal widths.",
    "epsilon": "The alphabet stops growing once another symbol gains fewer bits than this.",
}
STRIDE = "Keep every so many-th state, from the first."
PAIR_THEILER = "Only kept states that are at least this many apart make a pair."
EACH_THRESHOLD = f"{SHARED['threshold']} Give one number, or one for each series."
