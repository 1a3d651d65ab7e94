"""Measurements grouped by run."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from permbo.orders import Floats, Ints
from permbo.space import Points


@dataclass(frozen=True)
class Runs:
    """Distinct points, each with the mean of its measurements, their number and their sum of squares about it."""

    points: Points
    means: Floats
    counts: Floats
    scatter: Floats

    @classmethod
    def group(cls, points: Points, values: Floats) -> tuple[Self, Ints]:
        """The runs, and which of them each measurement belongs to."""
        numbers: dict[bytes, int] = {}
        which = np.array([numbers.setdefault(key, len(numbers)) for key in points.fingerprints()], dtype=np.int64)
        return cls.summarize(points.distinct(), which, values), which

    @classmethod
    def summarize(cls, distinct: Points, which: Ints, values: Floats) -> Self:
        counts = np.bincount(which).astype(float)
        means = np.bincount(which, values) / counts
        return cls(distinct, means, counts, np.bincount(which, (values - means[which]) ** 2).astype(float))

    def __getitem__(self, index: Ints) -> "Runs":
        return Runs(self.points[index], self.means[index], self.counts[index], self.scatter[index])

    def choose(self, limit: int) -> Ints:
        """The indices of at most `limit` runs: the best for one half, and an even spread of the rest."""
        if len(self.means) <= limit:
            return np.arange(len(self.means))
        spread = np.linspace(limit // 2, len(self.means) - 1, limit - limit // 2).astype(int)
        return np.sort(np.argsort(self.means, kind="stable")[np.r_[: limit // 2, spread]])
