"""Measurements grouped by run."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from permbo.orders import Floats, Ints
from permbo.space import Points


@dataclass(frozen=True)
class Runs:
    """Points, each with the mean of its measurements, their number and their sum of squares about it.

    A point that was measured in two blocks makes two runs. `times` says when each was made, on any scale.
    """

    points: Points
    means: Floats
    counts: Floats
    scatter: Floats
    blocks: Ints | None = None
    times: Floats | None = None

    @classmethod
    def group(
        cls, points: Points, values: Floats, blocks: Ints | None = None, times: Floats | None = None
    ) -> tuple[Self, Ints]:
        """The runs, and which of them each measurement belongs to."""
        numbers: dict[object, int] = {}
        keys = points.fingerprints() if blocks is None else zip(points.fingerprints(), blocks.tolist(), strict=True)
        which = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
        first = np.unique(which, return_index=True)[1]
        runs = cls.summarize(points[first], which, values)
        when = None if times is None else np.bincount(which, times) / runs.counts
        return replace(runs, blocks=None if blocks is None else blocks[first], times=when), which

    @classmethod
    def summarize(cls, distinct: Points, which: Ints, values: Floats) -> Self:
        counts = np.bincount(which).astype(float)
        means = np.bincount(which, values) / counts
        return cls(distinct, means, counts, np.bincount(which, (values - means[which]) ** 2).astype(float))

    def with_values(self, which: Ints, values: Floats) -> "Runs":
        return replace(Runs.summarize(self.points, which, values), blocks=self.blocks, times=self.times)

    def __getitem__(self, index: Ints) -> "Runs":
        return Runs(**{name: None if column is None else column[index] for name, column in vars(self).items()})  # type: ignore[arg-type]

    def choose(self, limit: int) -> Ints:
        """The indices of at most `limit` runs: the best for one half, and an even spread of the rest."""
        if len(self.means) <= limit:
            return np.arange(len(self.means))
        spread = np.linspace(limit // 2, len(self.means) - 1, limit - limit // 2).astype(int)
        return np.sort(np.argsort(self.means, kind="stable")[np.r_[: limit // 2, spread]])
