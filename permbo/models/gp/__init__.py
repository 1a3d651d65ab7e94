"""The default model: a Gaussian process over the structures, in NumPy and numba.

Start at `model`. Its kernel is built from the distances in `terms`, and `fitting` and `sampling` draw the kernel's
hyperparameters. `kriging` is the posterior under one draw.
"""
