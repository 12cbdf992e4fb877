name: annotated
path: null
events: null    # {annotation: class}; by default each annotation is a class
duration: null  # seconds from each onset; by default the annotation's own
subject_pattern: '^([^_.]+)'  # its first group finds the subject in a file's name
