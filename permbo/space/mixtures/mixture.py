"""Some factors that totals link: drawing, repairing, changing and listing their amounts."""

import math
import zlib
from collections import ChainMap
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from permbo.orders import Floats, Ints, Mask
from permbo.space.factors import Categorical, Factor
from permbo.space.mixtures.elimination import Elimination
from permbo.space.mixtures.grid import Amount, Grid
from permbo.space.mixtures.programming import is_unsolvable, solved
from permbo.space.mixtures.rounding import Rounding
from permbo.space.mixtures.tilting import Tilting
from permbo.space.totals import Total

_MOST_REMEMBERED = 100_000  # Selections of factors.
_FARTHEST = 1000  # In the `shortfall` of a selection.


@dataclass(frozen=True)
class Mixture:
    """The d factors of some linked totals.

    Amounts have shape (n, d), with a column for each of `names`, and NaN for a factor that is not in use. `times` has
    the same shape, with how often each is counted. Amounts that are given must be within their ranges, on their steps,
    and held where they are. A row whose factors cannot meet the totals is returned as it was given.

    Attributes:
        factors: The name of each, with the factor.
        totals: What they add up to.
        held: The name of each one that is held, with its amount.
        most_times: The most times that a run counts any of them.
    """

    factors: tuple[tuple[str, Amount], ...]
    totals: tuple[Total, ...]
    held: tuple[tuple[str, float], ...] = ()
    most_times: int = 1

    @cached_property
    def _grid(self) -> Grid:
        return Grid(dict(self.factors), self.totals, dict(self.held), self.most_times)

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self._grid)

    @cached_property
    def _examples(self) -> dict[bytes, Ints | None]:
        """For each selection of factors that was looked at, contributions that meet the totals, if any do."""
        return {}

    @cached_property
    def _counts(self) -> dict[bytes, float]:
        return {}

    @cached_property
    def _ranges(self) -> Floats:
        """(2, d) The lower and the upper limit of each factor, as they were declared."""
        factors = dict(self.factors)
        return np.array([(factors[name].low, factors[name].high) for name in self.names], dtype=float).T

    @property
    def names(self) -> list[str]:
        """The factor of each column."""
        return self._grid.names

    def _rounding(self, times: Ints) -> Rounding:
        return Rounding(self._grid, self._elimination, times)

    def _amounts(self, contributions: Ints, times: Ints) -> Floats:
        """Contributions in ticks as amounts: the very floats that each factor proposes outside a total."""
        in_use = times > 0
        factors = dict(self.factors)
        held = dict(self.held)
        amounts = np.where(in_use, contributions, self._grid.low) / (times.clip(1) * self._grid.scale)
        amounts = amounts.clip(*self._ranges)
        for column, name in enumerate(self.names):
            factor = factors[name]
            if name in held:
                amounts[:, column] = held[name]
            elif self._grid.is_stepped[column]:
                amounts[:, column] = factor.from_unit(factor.to_unit(amounts[:, column]))
        return np.where(in_use, amounts, np.nan)

    # Which selections can meet the totals. A selection is one run's times.

    def _find_examples(self, selections: Ints) -> list[Ints | None]:
        middle = np.full((len(selections), len(self.names) + len(self.totals)), 0.5)
        rounded = self._rounding(selections).nearest(Tilting(self._grid, selections).balanced(middle))
        examples: list[Ints | None] = []
        for selection, amounts, is_found, is_impossible in zip(selections, *rounded, strict=True):
            if is_found:
                examples.append(amounts)
            elif is_impossible:
                examples.append(None)
            else:
                examples.append(self._solved_example(selection))
        return examples

    def _solved_example(self, selection: Ints) -> Ints | None:
        solution = solved(self._grid, selection)
        if solution is None:
            return None
        rounded = self._rounding(selection[None]).nearest(solution[None])
        return rounded.amounts[0] if rounded.is_found[0] else None

    def _examples_for(self, times: Ints) -> list[Ints | None]:
        """For each row of times, contributions in ticks that meet the totals, or None if there are none."""
        keys = [row.tobytes() for row in times]
        known: MutableMapping[bytes, Ints | None] = self._examples
        if len(self._examples) > _MOST_REMEMBERED:  # No more are stored.
            known = ChainMap({}, self._examples)
        row_of_new_key = {key: row for row, key in enumerate(keys) if key not in known}
        if row_of_new_key:
            examples = self._find_examples(times[list(row_of_new_key.values())])
            known.update(zip(row_of_new_key, examples, strict=True))
        return [known[key] for key in keys]

    def is_possible(self, times: Ints) -> Mask:
        """For each row of times, (n, d), whether any amounts meet the totals."""
        return np.array([example is not None for example in self._examples_for(times)], dtype=bool)

    def has_no_selection(self, owned: Mask, least_times: Ints, most_extra: Ints, sizes: tuple[int, int]) -> bool:
        """Whether it is proved that no selection can meet the totals. The arguments are those of `is_unsolvable`."""
        return is_unsolvable(self._grid, owned, least_times, most_extra, sizes)

    def shortfall(self, times: Ints) -> Ints:
        """For each row of times, 0 if it `is_possible`, and otherwise more the further off its ranges are."""
        grid = self._grid
        low, high = grid.bounds(times)
        gaps = np.maximum(grid.least - high @ grid.members.T, low @ grid.members.T - grid.most).clip(0).sum(axis=1)
        sizes = np.abs([grid.low, grid.high])
        smallest = sizes[sizes > 0].min(initial=sizes.max(initial=1))
        shortfalls = 1 + (gaps // smallest).clip(0, _FARTHEST)
        is_within_reach = gaps == 0
        shortfalls[is_within_reach] = ~self.is_possible(times[is_within_reach])
        return shortfalls

    # Amounts that meet the totals.

    def _missing_rows(self, amounts: Floats, times: Ints) -> Ints:
        return np.flatnonzero(~self._grid.meets_totals(amounts, times))

    def _with_rows_near(self, amounts: Floats, times: Ints, rows: Ints, targets: Floats) -> Floats:
        """The amounts, with those in some rows replaced by exact ones whose contributions are near the `targets`."""
        times = times[rows]
        ticks, is_found, is_impossible = self._rounding(times).nearest(targets)
        unsettled = np.flatnonzero(~is_found & ~is_impossible)
        for row, example in zip(unsettled, self._examples_for(times[unsettled]), strict=True):
            if example is not None:
                ticks[row] = example
                is_found[row] = True
        replaced = amounts.copy()
        replaced[rows[is_found]] = self._amounts(ticks[is_found], times[is_found])
        return replaced

    def spread(self, amounts: Floats, times: Ints, unit: Floats) -> Floats:
        """Amounts that cover the allowed region evenly, from those at uniform points of the `unit` cube, (n, d).

        Rows that meet the totals stay as they are. The result depends on nothing but the arguments.
        """
        rows = self._missing_rows(amounts, times)
        if len(rows) == 0:
            return amounts
        rng = np.random.default_rng(zlib.crc32(unit.tobytes()))
        shape = len(rows), len(self.names) + len(self.totals)
        quantiles = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / len(rows)  # A Latin hypercube.
        # Nearly all points miss a fixed value, and so are still uniform. Those that miss a range lie to one side.
        if any(total.low == total.high for total in self.totals):
            quantiles[:, : len(self.names)] = unit[rows]
        tilting = Tilting(self._grid, times[rows])
        return self._with_rows_near(amounts, times, rows, tilting.balanced(quantiles))

    def repaired(self, amounts: Floats, times: Ints) -> Floats:
        """Amounts that meet the totals, in about the same proportions. Rows that meet them stay as they are."""
        rows = self._missing_rows(amounts, times)
        if len(rows) == 0:
            return amounts
        tilting = Tilting(self._grid, times[rows])
        quantiles = tilting.quantiles(self._grid.contributions(amounts[rows], times[rows]))
        return self._with_rows_near(amounts, times, rows, tilting.balanced(quantiles))

    def traded(self, amounts: Floats, times: Ints, n: int, rng: np.random.Generator) -> Floats:
        """n copies of one run's amounts, (d,), in each of which a factor gives some to another of the same total.

        The largest trades take a factor to the end of its range. The result has yet to be `repaired`.
        """
        grid = self._grid
        low, high = grid.bounds(times)
        is_movable = low < high
        ticks = np.rint(grid.contributions(amounts, times)).astype(np.int64)
        # [giver, taker]: the most that can pass between them.
        most = np.minimum.outer((ticks - low) * is_movable, (high - ticks) * is_movable)
        np.fill_diagonal(most, 0)
        pairs = np.argwhere((most > 0) & (grid.members.T @ grid.members > 0))
        if len(pairs) == 0:
            return np.tile(amounts, (n, 1))

        givers, takers = pairs[rng.integers(len(pairs), size=n)].T
        widths = high - low
        wanted = np.minimum(widths[givers], widths[takers]) * 10 ** rng.uniform(-2.5, 0.3, n)
        strides = np.maximum(grid.step[givers], grid.step[takers])
        strides = np.maximum(strides, np.maximum(grid.grain[givers], grid.grain[takers]))
        common_times = np.lcm(times[givers], times[takers])  # What passes is shared evenly among the times of each.
        strides *= common_times
        given = np.minimum(np.ceil(wanted / strides).astype(np.int64) * strides, most[givers, takers])
        given -= given % common_times
        traded = np.tile(ticks, (n, 1))
        traded[np.arange(n), givers] -= given
        traded[np.arange(n), takers] += given
        return self._amounts(traded, times)

    def inherited(self, before: Floats, times_before: Ints, amounts: Floats, times: Ints) -> Floats:
        """The amounts of runs that derive from one, (d,), where a new factor takes the amount of one that it replaces.

        That is done only in totals of a fixed value, which the other amounts then still meet. The result has yet to be
        `repaired`.
        """
        grid = self._grid
        has_fixed_value = grid.least == grid.most
        if not has_fixed_value.any():
            return amounts
        in_use = times > 0
        ticks = np.nan_to_num(amounts) * grid.scale
        for members in grid.members[has_fixed_value] > 0:
            is_new = in_use & np.isnan(before) & members
            freed = (~in_use & members) @ grid.contributions(before, times_before)
            shares = freed / (is_new * times).sum(axis=1).clip(1)
            ticks = np.where(is_new & (freed != 0)[:, None], shares[:, None], ticks)
        return self._amounts(np.rint(ticks).astype(np.int64).clip(grid.low, grid.high) * times, times)

    def count(self, times: Ints) -> float:
        """The length of the `listing`, or infinity if there is none."""
        key = times.tobytes()
        if key not in self._counts:
            ticks = self._rounding(times[None]).listing()
            self._counts[key] = math.inf if ticks is None else len(ticks)
        return self._counts[key]

    def listing(self, times: Ints) -> Floats | None:
        """Every row of amounts for one run's times, (d,), or None if they are too many to list."""
        ticks = self._rounding(times[None]).listing()
        if ticks is None:
            return None
        return self._amounts(ticks, times)


@lru_cache(maxsize=32)
def _shared(mixture: Mixture) -> Mixture:
    """The first equal mixture. A study derives its space again and again, and this keeps what was worked out."""
    return mixture


def mixtures_of(
    factors: Mapping[str, Factor], totals: Sequence[Total], held: Mapping[str, float], most_times: int
) -> list[Mixture]:
    """The totals as mixtures that share no factor.

    Args:
        factors: Each factor by name.
        totals: What some of them add up to.
        held: The number of each factor that is held at one.
        most_times: The most times that any component occurs in a run.
    """
    groups: list[set[str]] = []
    for total in totals:
        linked = [group for group in groups if not group.isdisjoint(total.names)]
        groups = [group for group in groups if group not in linked]
        groups.append(set(total.names).union(*linked))

    amounts = {name: factor for name, factor in factors.items() if not isinstance(factor, Categorical)}
    mixtures = []
    for group in groups:
        own_factors = tuple((name, factor) for name, factor in amounts.items() if name in group)
        own_totals = tuple(total for total in totals if total.names[0] in group)
        own_held = tuple((name, held[name]) for name, _ in own_factors if name in held)
        is_tied = any(factor.of is not None for _, factor in own_factors)
        own_most_times = most_times if is_tied else 1
        mixtures.append(_shared(Mixture(own_factors, own_totals, own_held, own_most_times)))
    return mixtures
