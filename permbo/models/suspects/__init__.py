"""Measurements that are not believed as they stand.

`gross` finds those that the numbers alone give away, and `wording` says what to do about one. Neither needs a model,
numba or SciPy, so telling a result can use them. `strategies.suspects` adds those that only a model can find.
"""
