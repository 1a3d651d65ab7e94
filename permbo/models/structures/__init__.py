"""The ways in which a response may depend on a run, each as a fast distance between runs.

`base` says what a structure must do. `permutations` and `sequences` hold the built-in ones, and each ends in the list
that the default model uses.
"""

from permbo.models.structures.base import Structure, Weighable

__all__ = ["Structure", "Weighable"]
