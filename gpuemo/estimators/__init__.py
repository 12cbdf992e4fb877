"""What the transformers, selectors and classifiers share."""
