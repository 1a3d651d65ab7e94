"""The ways in which a response may depend on the settings that belong to components, such as doses.

Each such factor has a term of its own, as any factor does. These structures pool them, since a few dozen runs say
little of each one: doses tend to matter alike, to be best inside their ranges, and to scale what their components do.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from permbo.models.structures.sequences import Follows
from permbo.orders import Floats, occurrences
from permbo.space import Categorical, Points, Space

#: The weights of a curve's line, parabola and cubic, which are Legendre polynomials.
_CURVE_WEIGHTS = np.array([1.0, 1.2, 0.5])
#: The share of a component's effect that it is taken to have at the least of its amounts.
_LEAST_STRENGTH = 0.1
_UNIFORM_VARIANCE = 1 / 12


class Amounts:
    """The settings of the tied factors in n runs, beside the steps of their components."""

    def __init__(self, space: Space, points: Points) -> None:
        self._space = space
        self._points = points
        factors = list(space.factors.values())
        tied = {column: owner for column, owner in space.owners.items() if owner >= 0}
        self._choices = [column for column in tied if isinstance(factors[column], Categorical)]
        self._numbers = [column for column in tied if column not in self._choices]
        self._owners = np.array([tied[column] for column in self._numbers], dtype=int)
        self._unit = space.to_unit(points.settings)[:, self._numbers]
        self._counts, self._first, _ = occurrences(points.orders, len(space.known))

    @cached_property
    def _curves(self) -> Floats:
        """(n, numbers, 3) A basis of smooth curves in each amount. Each has mean 0, and is 0 where it is blank."""
        x = 2 * self._unit.clip(-0.25, 1.25) - 1
        polynomials = np.stack([x, (3 * x**2 - 1) / 2, (5 * x**3 - 3 * x) / 2], axis=-1)
        return np.nan_to_num(polynomials) * _CURVE_WEIGHTS

    @cached_property
    def _strengths(self) -> Floats:
        """(n, m) How much there is of each component: 0 if absent, 1 at the most, and 1/2 if it has no amount."""
        belongs = self._owners[:, None] == np.arange(len(self._space.known))  # (numbers, m)
        totals = np.nan_to_num(self._unit) @ belongs
        factor_counts = belongs.sum(axis=0)
        mean_amounts = np.where(factor_counts > 0, totals / factor_counts.clip(1), 0.5)
        return (self._counts > 0) * (_LEAST_STRENGTH + (1 - _LEAST_STRENGTH) * mean_amounts)

    def own_curves(self) -> Floats:
        """Each factor acts by a curve of its own, or by its choice, and all matter about as much."""
        blocks = self._space.features(self._points.settings)
        choices = [blocks[column] for column in self._choices]
        return np.hstack([self._curves.reshape(len(self._points), -1), *choices])

    def common_curve(self) -> Floats:
        """All amounts act by one curve, as when each is best in the middle of its range."""
        return self._curves.sum(axis=1)

    def scaled_precedence(self) -> Floats:
        """The effect of one component before another scales with the amounts of both."""
        is_before = Follows().features(self._points.orders, len(self._space.known))
        products = self._strengths[:, :, None] * self._strengths[:, None, :]
        return (is_before * products).reshape(len(self._points), -1)

    def curves_by_step(self) -> Floats:
        """The best amount of a component depends on how early it comes."""
        lateness = 2 * self._first[:, self._owners] / max(self._space.width - 1, 1) - 1
        return (self._curves[:, :, :2] * lateness[:, :, None]).reshape(len(self._points), -1)


#: A structure of amounts gives the features of n runs, of shape (n, features). Its distance is their squared one.
AmountStructure = Callable[[Amounts], Floats]


def amount_structures(space: Space) -> dict[AmountStructure, float]:
    """The structures for a space's tied factors, each with its prior probability of playing a part."""
    if not space.owners:
        return {}
    return {
        Amounts.own_curves: 0.8,
        Amounts.common_curve: 0.6,
        Amounts.scaled_precedence: 0.5,
        Amounts.curves_by_step: 0.2,
    }


def line_and_bend(unit: Floats) -> Floats:
    """(n, 2) A line and a parabola in amounts from 0 to 1, (n, 1). Together they vary as much as the amounts do."""
    x = 2 * unit - 1
    line = math.sqrt(3) * x
    parabola = math.sqrt(5) * (3 * x**2 - 1) / 2
    return np.hstack([line, parabola]) * math.sqrt(_UNIFORM_VARIANCE / 2)  # Each of the two had a variance of 1.
