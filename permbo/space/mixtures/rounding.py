"""Amounts that are on their steps and meet their totals: the nearest ones, or all of them.

An amount here is all that a factor contributes to a sum, in ticks.
"""

from typing import NamedTuple

import numpy as np

from permbo.orders import Floats, Ints, Mask
from permbo.space.mixtures.elimination import Elimination
from permbo.space.mixtures.grid import Grid

#: The searches that are tried in turn: the prefixes that each keeps for a run, and the amounts that it tries after one.
_BEAMS = (1, 1), (2, 6), (8, 16), (32, 128)
_MOST_PREFIXES = 200_000  # In one table.


class Rounded(NamedTuple):
    """The result for n runs. One that is neither found nor impossible needs a wider search."""

    amounts: Ints
    is_found: Mask
    is_impossible: Mask


def _sums_of_later(values: np.ndarray, operation: np.ufunc = np.add) -> np.ndarray:
    """Along the last axis, each entry replaced by the sum of those after it."""
    later = np.zeros_like(values)
    later[..., :-1] = operation.accumulate(values[..., :0:-1], axis=-1)[..., ::-1]
    return later


def _ranks_within(counts: Ints) -> Ints:
    """0 up to each count, one after another: [0, 1, 0, 1, 2] for [2, 3]."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)


class Rounding:
    """The search for amounts in n runs, which sets one factor after another.

    A *prefix* has the amounts of the first factors. Beside a table of prefixes, `runs` says which run each is for.

    Args:
        grid: The mixture.
        elimination: Its inequalities.
        times: (n, d) How often each run counts each factor.
    """

    def __init__(self, grid: Grid, elimination: Elimination, times: Ints) -> None:
        self._grid = grid
        self._stages = elimination.stages
        self._times = times.clip(1)
        self._has_repeats = bool((times > 1).any())
        self._steps = grid.steps(times)
        self._low, self._high = grid.bounds(times)
        self._limits, self._may_be_possible = elimination.limits(self._low, self._high)
        if grid.is_stepped.any():  # Each of these has the shape (n, totals, d).
            steps = self._steps * (self._low < self._high)
            self._later_stride = _sums_of_later(steps[:, None] * grid.members, np.gcd).clip(1)
            self._later_low = _sums_of_later(self._low[:, None] * grid.members)

    def _open_steps(self, runs: Ints, prefixes: Ints) -> tuple[Ints, Ints]:
        """The fewest steps above its `low` that the next factor may take, and its number of possible amounts."""
        column = prefixes.shape[1]
        least, most = self._stages[column].interval(self._limits[column][runs], prefixes)
        low = self._low[runs, column]
        step = self._steps[runs, column]
        first = -((low - least) // step)
        last = (most - low) // step
        return first, np.maximum(last - first + 1, 0)

    def _extended(self, runs: Ints, prefixes: Ints, first: Ints, counts: Ints) -> tuple[Ints, Ints]:
        """Each prefix with `counts` amounts of the next factor, from step `first` on, and the index of each parent.

        Those are left out after which the steps of the later factors would pass over a total.
        """
        grid = self._grid
        column = prefixes.shape[1]
        parents = np.repeat(np.arange(len(runs)), counts)
        runs = runs[parents]
        amounts = self._low[runs, column] + (first[parents] + _ranks_within(counts)) * self._steps[runs, column]
        extended = np.column_stack([prefixes[parents], amounts])
        if not grid.is_stepped[column]:
            return extended, parents
        least_sums = extended @ grid.members[:, : column + 1].T + self._later_low[runs, :, column]
        shortfalls = (grid.most - least_sums) % self._later_stride[runs, :, column]
        is_reachable = (shortfalls <= grid.most - grid.least).all(axis=1)
        return extended[is_reachable], parents[is_reachable]

    def _wanted(self, runs: Ints, prefixes: Ints, targets: Floats) -> Floats:
        """The next factor's target, with its share of what rounding has so far taken from a total of fixed value."""
        grid = self._grid
        column = prefixes.shape[1]
        wanted = targets[runs, column]
        sharing = grid.members[(grid.least == grid.most) & (grid.members[:, column] > 0)]
        if len(sharing):
            targets = targets[runs]
            taken = (targets[:, :column] - prefixes) @ sharing[0, :column]
            above_low = (targets - self._low[runs])[:, column:].clip(0)
            wanted = wanted + taken * above_low[:, 0] / (above_low @ sharing[0, column:]).clip(1)
        return wanted

    def _tidied(self, runs: Ints, column: int, wanted: Floats, first: Ints, counts: Ints) -> Floats:
        """What is wanted of a factor without steps, such that its amount for one time has few digits, if it can."""
        times = self._times[runs, column]
        tidied = self._grid.tidied(column, wanted / times) * times
        if not self._has_repeats:
            return tidied
        least = self._low[runs, column] + first
        most = least + counts - 1
        least_multiple = least + (-least) % times
        most_multiple = most - most % times
        return np.where(least_multiple <= most_multiple, tidied.clip(least_multiple, most_multiple), tidied)

    def _beam_search(self, runs: Ints, targets: Floats, width: int, branches: int, result: Rounded) -> None:
        """Search for the amounts of some runs, and enter in the `result` what that shows."""
        grid = self._grid
        searched = runs
        is_exhaustive = np.ones(len(targets), dtype=bool)
        prefixes = np.empty((len(runs), 0), dtype=np.int64)
        distances = np.zeros(len(runs))
        for column, is_stepped in enumerate(grid.is_stepped):
            first, counts = self._open_steps(runs, prefixes)
            tried = np.minimum(counts, branches)
            is_exhaustive[runs[tried < counts]] = False
            wanted = self._wanted(runs, prefixes, targets)
            if not is_stepped:
                wanted = self._tidied(runs, column, wanted, first, counts)
            wanted_steps = (wanted - self._low[runs, column]) / self._steps[runs, column]
            centred = np.rint(wanted_steps - (tried - 1) / 2).astype(np.int64)
            first_tried = np.minimum(np.maximum(centred, first), first + counts - tried)
            prefixes, parents = self._extended(runs, prefixes, first_tried, tried)
            runs = runs[parents]
            if branches == 1:
                continue

            aim = targets[runs, column] if is_stepped else wanted[parents]
            distances = distances[parents] + (prefixes[:, column] - aim) ** 2
            nearest_first = np.lexsort([distances, runs])
            is_kept = _ranks_within(np.bincount(runs)) < width
            is_exhaustive[runs[~is_kept]] = False
            kept = nearest_first[is_kept]
            runs, prefixes, distances = runs[kept], prefixes[kept], distances[kept]

        found, nearest = np.unique(runs, return_index=True)
        result.amounts[found] = prefixes[nearest]
        result.is_found[found] = True
        result.is_impossible[searched] = is_exhaustive[searched] & ~result.is_found[searched]

    def nearest(self, targets: Floats) -> Rounded:
        """For each run, amounts near its row of `targets`, which should about meet the totals already."""
        result = Rounded(np.zeros_like(self._low), np.zeros(len(targets), dtype=bool), ~self._may_be_possible)
        for width, branches in _BEAMS:
            unsettled = np.flatnonzero(~result.is_found & ~result.is_impossible)
            at_once = _MOST_PREFIXES // (width * branches)
            for start in range(0, len(unsettled), at_once):
                self._beam_search(unsettled[start : start + at_once], targets, width, branches, result)
        return result

    def listing(self) -> Ints | None:
        """Every row of amounts for the first run, or None if there are too many, or a factor may take any amount."""
        runs = np.flatnonzero(self._may_be_possible[:1])
        prefixes = np.empty((len(runs), 0), dtype=np.int64)
        for is_stepped in self._grid.is_stepped:
            first, counts = self._open_steps(runs, prefixes)
            is_continuous = not is_stepped and (counts > 1).any()
            if is_continuous or counts.sum(dtype=float) > _MOST_PREFIXES:
                return None
            prefixes, parents = self._extended(runs, prefixes, first, counts)
            runs = runs[parents]
        return prefixes
