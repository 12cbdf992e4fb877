name: dreamer
path: null
target: valence  # arousal, dominance or quadrants
threshold: 3     # high is above this
