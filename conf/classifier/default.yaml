name: null  # the method's own
