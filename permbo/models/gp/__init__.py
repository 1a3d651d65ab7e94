"""The default model: a Gaussian process over the structures, in NumPy and numba."""
