name: de
window: null  # seconds, or trial; by default 4 s
step: null    # seconds; by default windows do not overlap
bands: null   # {name: [low, high]}; by default theta, alpha, beta and gamma
