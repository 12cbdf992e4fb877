"""Run a method on a data set: encode through the cache, fit, save and predict."""
