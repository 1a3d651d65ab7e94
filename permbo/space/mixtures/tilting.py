"""Moving amounts onto their totals by exponential tilting, in real numbers of ticks.

An amount at the quantile u of its range goes to the same quantile of the density exp(tilt * x) on that range. Each
total has a tilt, which Newton's method sets so that it is met. Amounts thus shrink or grow about in proportion, and one
at the end of its range stays there. On a simplex, uniform quantiles become exponential variables divided by their sum,
which are uniform. Elsewhere they come close to that.

An amount here is all that a factor contributes to a sum. The sum of a total counts as one more variable, whose
range is the total's.
"""

import numpy as np

from permbo.orders import Floats, Ints
from permbo.space.mixtures.grid import Grid

_EDGE = 1e-7  # No quantile is nearer to 0 or 1, so that an amount leaves the end of its range if it has to.
_OVERSHOOT = 4  # A range that a total cuts short anyway is taken to be this many times as long as what is left of it.
_MOST_ITERATIONS = 40
_LEAST_DAMPING = 0.01  # Below it, a run has stalled, and rounding takes over.
_TOLERANCE = 1e-6  # As a share of the ranges in a total.
_NUDGE = 1e-4  # Of a tilt, for its derivative.
_RIDGE = 1e-12


def _tilted(quantiles: Floats, tilts: Floats) -> Floats:
    """The quantiles of the densities on [0, 1] that are proportional to exp(tilt * x)."""
    is_rising = tilts > 0
    rates = np.maximum(np.abs(tilts), 1e-12)
    from_the_dense_end = -np.log1p(np.where(is_rising, 1 - quantiles, quantiles) * np.expm1(-rates)) / rates
    return np.where(is_rising, 1 - from_the_dense_end, from_the_dense_end)


class Tilting:
    """The ranges of the d contributions and the t sums in n runs, which count each factor some `times`, (n, d)."""

    def __init__(self, grid: Grid, times: Ints) -> None:
        self._grid = grid
        low, high = grid.bounds(times)
        in_use = times > 0
        is_log = grid.is_log & in_use

        # Half a step at each end gives the first and the last step as much room as the others.
        margins = grid.steps(times) / 2 * (grid.is_stepped & in_use & ~is_log)
        sum_margins = (margins[:, None] * grid.members).max(axis=2) * (grid.least < grid.most)
        starts = low - margins
        widths = high + margins - starts

        room_in_totals = grid.most + sum_margins - starts @ grid.members.T
        room = np.where(grid.members > 0, room_in_totals[:, :, None], np.inf).min(axis=1).clip(0)
        widths = np.where((widths >= room) & ~is_log, _OVERSHOOT * room, widths)

        least_sums = np.maximum(grid.least - sum_margins, starts @ grid.members.T)
        most_sums = np.minimum(grid.most + sum_margins, (starts + widths) @ grid.members.T)
        self._starts = np.hstack([starts, least_sums])
        self._widths = np.hstack([widths, (most_sums - least_sums).clip(0)])
        self._is_log = np.hstack([is_log & (widths > 0), np.zeros(least_sums.shape, dtype=bool)])
        self._log_ratios = np.log1p(self._widths / self._starts.clip(1))
        self._signs = np.hstack([grid.members, -np.eye(len(grid.members))])

    def _values(self, positions: Floats) -> Floats:
        """The amounts and the sums at these positions in their ranges, from 0 to 1."""
        linear = self._starts + self._widths * positions
        if not self._grid.is_log.any():
            return linear
        return np.where(self._is_log, self._starts * np.exp(self._log_ratios * positions), linear)

    def quantiles(self, amounts: Floats) -> Floats:
        """(n, d + t) Where these amounts, and their sums, lie in their ranges."""
        above_start = (np.hstack([amounts, amounts @ self._grid.members.T]) - self._starts).clip(0)
        linear = above_start / self._widths.clip(_RIDGE)
        logarithmic = np.log1p(above_start / self._starts.clip(1)) / self._log_ratios.clip(_RIDGE)
        return np.where(self._is_log, logarithmic, linear)

    def balanced(self, quantiles: Floats) -> Floats:
        """(n, d) Amounts that meet the totals as nearly as they can, from the `quantiles` of the amounts and sums."""
        quantiles = quantiles.clip(_EDGE, 1 - _EDGE)
        signs = self._signs
        spans = (self._widths @ np.abs(signs).T).clip(1)
        # [run, total, variable]: how a total's tilt acts on a variable, and how that variable acts on its miss.
        effects = signs / spans[:, :, None]
        levers = effects * self._widths[:, None]

        tilts = np.zeros_like(quantiles)
        values = self._values(quantiles)
        misses = values @ signs.T / spans
        damping = np.ones(len(values))
        for _ in range(_MOST_ITERATIONS):
            is_open = (np.abs(misses).max(axis=1) > _TOLERANCE) & (damping > _LEAST_DAMPING)
            if not is_open.any():
                break
            nudges = _NUDGE * (1 + np.abs(tilts))
            slopes = (self._values(_tilted(quantiles, tilts + nudges)) - values) / nudges
            jacobian = (effects * slopes.clip(0)[:, None]) @ levers.transpose(0, 2, 1) + _RIDGE * np.eye(len(signs))
            newton_steps = -(np.linalg.solve(jacobian, misses[:, :, None]) * levers).sum(axis=1)

            # Far from the solution the slopes mislead, so a step at most triples the tilts, and must lessen the miss.
            trusted = 4 + 2 * np.abs(tilts).max(axis=1)
            shares = damping * trusted / np.maximum(np.abs(newton_steps).max(axis=1), trusted)
            new_tilts = tilts + shares[:, None] * newton_steps
            new_values = self._values(_tilted(quantiles, new_tilts))
            new_misses = new_values @ signs.T / spans
            is_better = is_open & ((new_misses**2).sum(axis=1) < (misses**2).sum(axis=1))
            tilts[is_better] = new_tilts[is_better]
            values[is_better] = new_values[is_better]
            misses[is_better] = new_misses[is_better]
            damping = np.where(is_better, np.minimum(2 * damping, 1), damping / 2)
        return values[:, : len(self._grid.names)]
