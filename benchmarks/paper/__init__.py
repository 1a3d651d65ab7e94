"""Every table and figure of the paper. Run `python -m benchmarks.paper`.

To add a method of your own to all comparisons, write `my_methods.py`:

    from benchmarks.paper import Method

    METHODS = {"mine": Method(design=my_design)}  # my_design(m, n, seed) returns an (n, m) array of orders

and run `python -m benchmarks.paper --add my_methods.py`.
"""

from benchmarks.paper.methods import Method

__all__ = ["Method"]
