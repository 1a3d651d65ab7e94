"""Measurements grouped by run, so that a replicate costs a model nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from permbo.orders import Floats, Ints
from permbo.space import Points


@dataclass(frozen=True)
class Runs:
    """The sufficient statistics of the measurements at n runs. A point that was measured in two blocks makes two runs.

    Attributes:
        points: The order and the settings of each run.
        means: (n,) The mean of each run's measurements.
        counts: (n,) The number of each run's measurements.
        scatter: (n,) The sum of squares of each run's measurements about their mean.
        blocks: (n,) The block of each run, if blocks are known.
        times: (n,) When each run was made, on any scale, if times are known.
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
        """Group measurements that share a point and a block. Each argument has a row for each measurement.

        Returns:
            The runs, in the order of their first measurements, and the index of each measurement's run.
        """
        keys: Iterable[object] = points.fingerprints()
        if blocks is not None:
            keys = zip(keys, blocks.tolist(), strict=True)
        run_by_key: dict[object, int] = {}
        run_indices = np.array([run_by_key.setdefault(key, len(run_by_key)) for key in keys], dtype=np.int64)
        _, first_measurements = np.unique(run_indices, return_index=True)

        runs = cls.summarize(points[first_measurements], run_indices, values)
        if blocks is not None:
            runs = replace(runs, blocks=blocks[first_measurements])
        if times is not None:
            runs = replace(runs, times=np.bincount(run_indices, times) / runs.counts)
        return runs, run_indices

    @classmethod
    def summarize(cls, points: Points, run_indices: Ints, values: Floats) -> Self:
        """The runs at `points`, given that `values[i]` was measured at `points[run_indices[i]]`."""
        counts = np.bincount(run_indices).astype(float)
        means = np.bincount(run_indices, values) / counts
        deviations = values - means[run_indices]
        scatter = np.bincount(run_indices, deviations**2).astype(float)
        return cls(points, means, counts, scatter)

    def with_values(self, run_indices: Ints, values: Floats) -> "Runs":
        """The same runs with other values for their measurements, such as warped ones."""
        runs = Runs.summarize(self.points, run_indices, values)
        return replace(runs, blocks=self.blocks, times=self.times)

    def __getitem__(self, index: Ints) -> "Runs":
        columns = {name: column[index] for name, column in vars(self).items() if column is not None}
        return Runs(**columns)

    def choose(self, limit: int) -> Ints:
        """The sorted indices of at most `limit` runs: the best for one half, and an even spread of the rest."""
        n = len(self.means)
        if n <= limit:
            return np.arange(n)
        best_first = np.argsort(self.means, kind="stable")
        half = limit // 2
        spread_ranks = np.linspace(half, n - 1, limit - half).astype(int)
        return np.sort(np.concatenate([best_first[:half], best_first[spread_ranks]]))
