name: dasps
path: null
target: arousal  # valence or quadrants
threshold: 5     # high is above this
