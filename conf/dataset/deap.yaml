name: deap
path: null
target: valence  # arousal, dominance, liking, quadrants or tags
threshold: 5     # high is above this
tags: {happy: 11, sad: 24, joy: 3, terrible: 31, mellow: 26}
