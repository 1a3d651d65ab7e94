"""The ways in which a response may depend on a run, each as a fast distance between runs."""

from permbo.models.structures.permutations import Structure, Weighable

__all__ = ["Structure", "Weighable"]
