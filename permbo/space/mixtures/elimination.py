"""Which amounts of one factor leave room for the later ones to meet the totals: Fourier-Motzkin elimination.

The totals and the ranges are inequalities, `coefficients @ amounts <= limit`. Adding an upper bound of the last factor
to a lower one gives an inequality without it, and so on back to the first. Which inequalities are added is the same in
every run. Only their limits differ, with the factors that are in use.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from permbo.orders import Ints, Mask
from permbo.space.mixtures.grid import Grid

# Many overlapping totals give more inequalities than are worth keeping. Without some, a search may meet a dead end.
_MOST_INEQUALITIES = 60
_LARGEST_COEFFICIENT = 4


class _Sum(NamedTuple):
    """An inequality as a weighted sum of two others, by their indices."""

    first: int
    first_weight: int
    second: int
    second_weight: int
    divisor: int


class _Stage:
    """The inequalities on the factors up to one `column`, and how those without it follow from them.

    Attributes:
        remaining: The coefficients of the inequalities that follow, with a column for each earlier factor.
    """

    def __init__(self, inherited: Ints, column: int) -> None:
        own_range = np.zeros((2, column + 1), dtype=np.int64)
        own_range[:, column] = 1, -1
        coefficients = np.vstack([inherited, own_range])
        self.earlier = coefficients[:, :column]
        self.own = coefficients[:, column]
        self._divisors = np.abs(self.own).clip(1)
        self.uppers = np.flatnonzero(self.own > 0)
        self.lowers = np.flatnonzero(self.own < 0)

        sums = self._sums_by_coefficients()
        self.remaining = np.array(list(sums), dtype=np.int64).reshape(len(sums), column)
        self._sums = np.array([one for alike in sums.values() for one in alike]).T
        self._starts = np.cumsum([0, *map(len, sums.values())])[:-1]

    def _sums_by_coefficients(self) -> dict[tuple[int, ...], list[_Sum]]:
        sums: dict[tuple[int, ...], list[_Sum]] = {}
        for row in np.flatnonzero(self.own == 0).tolist():
            sums.setdefault(tuple(self.earlier[row].tolist()), []).append(_Sum(row, 1, row, 0, 1))
        untouched = set(sums)

        for upper, lower in itertools.product(self.uppers.tolist(), self.lowers.tolist()):
            upper_weight = -self.own[lower]
            lower_weight = self.own[upper]
            combined = (upper_weight * self.earlier[upper] + lower_weight * self.earlier[lower]).tolist()
            divisor = math.gcd(*combined) or 1
            key = tuple(coefficient // divisor for coefficient in combined)
            if max(map(abs, key), default=0) <= _LARGEST_COEFFICIENT:
                sums.setdefault(key, []).append(_Sum(upper, upper_weight, lower, lower_weight, divisor))

        simplest_first = sorted(sums, key=lambda key: (key not in untouched, sum(map(abs, key))))
        return {key: sums[key] for key in simplest_first[: max(_MOST_INEQUALITIES, len(untouched) + 2)]}

    def remaining_limits(self, limits: Ints) -> Ints:
        """From the limits of this stage's inequalities in n runs, those of the `remaining` ones."""
        first, first_weight, second, second_weight, divisor = self._sums
        summed = (limits[:, first] * first_weight + limits[:, second] * second_weight) // divisor
        return np.minimum.reduceat(summed, self._starts, axis=1)

    def interval(self, limits: Ints, earlier_amounts: Ints) -> tuple[Ints, Ints]:
        """The least and the greatest amount of this stage's factor, after each row of amounts of the earlier ones."""
        room = (limits - earlier_amounts @ self.earlier.T) // self._divisors
        return -room[:, self.lowers].min(axis=1), room[:, self.uppers].min(axis=1)


class Elimination:
    """The inequalities of a mixture, with a stage for each factor."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.stages: list[_Stage] = []
        coefficients = np.vstack([grid.members, -grid.members])
        for column in reversed(range(len(grid.names))):
            self.stages.insert(0, _Stage(coefficients, column))
            coefficients = self.stages[0].remaining

    def limits(self, low: Ints, high: Ints) -> tuple[list[Ints], Mask]:
        """For n runs with these bounds, the limits at each stage, and which runs are not shown to be impossible."""
        limits = np.tile(np.concatenate([self._grid.most, -self._grid.least]), (len(low), 1))
        by_stage: list[Ints] = []
        for column in reversed(range(len(self.stages))):
            by_stage.insert(0, np.column_stack([limits, high[:, column], -low[:, column]]))
            limits = self.stages[column].remaining_limits(by_stage[0])
        return by_stage, limits.min(axis=1) >= 0
