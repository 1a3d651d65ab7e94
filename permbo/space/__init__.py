"""What may be tried: the components, the rules on their order, and the factors beside it."""

from permbo.space.arguments import Label, Order
from permbo.space.descriptors import Descriptors
from permbo.space.earlier import Run
from permbo.space.factors import Categorical, Continuous, Factor, Integer
from permbo.space.feasible import Rules
from permbo.space.outcomes import AtLeast, AtMost, Outcome, Target
from permbo.space.points import Points
from permbo.space.space import Space, SpaceLike, as_space, describe
from permbo.space.totals import Total

__all__ = [
    "AtLeast",
    "AtMost",
    "Categorical",
    "Continuous",
    "Descriptors",
    "Factor",
    "Integer",
    "Label",
    "Order",
    "Outcome",
    "Points",
    "Rules",
    "Run",
    "Space",
    "SpaceLike",
    "Target",
    "Total",
    "as_space",
    "describe",
]
