"""Device choice, kernel launches, threads, memory limits and third-party estimators."""
