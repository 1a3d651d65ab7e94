"""The feasible orders under a shape and rules: checking, listing, finding, repairing and drawing them."""

from permbo.space.feasible.orders import LISTABLE, Rules

__all__ = ["LISTABLE", "Rules"]
