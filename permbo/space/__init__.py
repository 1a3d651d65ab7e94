"""What may be tried: the components, the rules on their order, and the factors beside it."""

from permbo.space.factors import Categorical, Continuous, Factor, Integer
from permbo.space.outcomes import AtLeast, AtMost, Outcome, Target
from permbo.space.points import Points
from permbo.space.rules import Rules
from permbo.space.space import Label, Order, Space, SpaceLike, as_space, describe

__all__ = [
    "AtLeast",
    "AtMost",
    "Categorical",
    "Continuous",
    "Factor",
    "Integer",
    "Label",
    "Order",
    "Outcome",
    "Points",
    "Rules",
    "Space",
    "SpaceLike",
    "Target",
    "as_space",
    "describe",
]
