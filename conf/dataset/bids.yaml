name: bids
path: null
events: null    # {annotation: class}; by default each annotation is a class
duration: null  # seconds from each onset; by default the annotation's own
task: null
