name: amigos
path: null
target: valence  # arousal, dominance, liking or quadrants
threshold: 5     # high is above this
baseline: 5      # seconds at the start of each trial
