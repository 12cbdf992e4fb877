"""What gpuemo keeps on disk: the cache, run folders and fitted estimators."""
