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

    Amounts have shape (n, d), with a column for each of `names`, and NaN for a factor that is not in use. Those that
    are given must be within their ranges, on their steps, and held where they are. A row whose factors cannot meet the
    totals is returned as it was given.

    Attributes:
        factors: The name of each, with the factor.
        totals: What they add up to.
        held: The name of each one that is held, with its amount.
    """

    factors: tuple[tuple[str, Amount], ...]
    totals: tuple[Total, ...]
    held: tuple[tuple[str, float], ...] = ()

    @cached_property
    def _grid(self) -> Grid:
        return Grid(dict(self.factors), self.totals, dict(self.held))

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self._grid)

    @cached_property
    def _examples(self) -> dict[bytes, Ints | None]:
        """For each selection of factors that was looked at, amounts in ticks that meet the totals, if any do."""
        return {}

    @cached_property
    def _counts(self) -> dict[bytes, float]:
        return {}

    @property
    def names(self) -> list[str]:
        """The factor of each column."""
        return self._grid.names

    def _rounding(self, in_use: Mask) -> Rounding:
        return Rounding(self._grid, self._elimination, in_use)

    def _amounts(self, ticks: Ints, in_use: Mask) -> Floats:
        """Ticks as the very floats that each factor proposes outside a total."""
        factors = dict(self.factors)
        held = dict(self.held)
        amounts = np.where(in_use, ticks, self._grid.low) / self._grid.scale
        for column, name in enumerate(self.names):
            factor = factors[name]
            if name in held:
                amounts[:, column] = held[name]
            elif self._grid.is_stepped[column]:
                amounts[:, column] = factor.from_unit(factor.to_unit(amounts[:, column]))
            else:
                amounts[:, column] = amounts[:, column].clip(factor.low, factor.high)
        return np.where(in_use, amounts, np.nan)

    # Which selections of factors can meet the totals.

    def _find_examples(self, selections: Mask) -> list[Ints | None]:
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

    def _solved_example(self, selection: Mask) -> Ints | None:
        solution = solved(self._grid, selection)
        if solution is None:
            return None
        rounded = self._rounding(selection[None]).nearest(solution[None])
        return rounded.amounts[0] if rounded.is_found[0] else None

    def _examples_for(self, in_use: Mask) -> list[Ints | None]:
        """For each row of factors in use, amounts in ticks that meet the totals, or None if there are none."""
        keys = [row.tobytes() for row in in_use]
        known: MutableMapping[bytes, Ints | None] = self._examples
        if len(self._examples) > _MOST_REMEMBERED:  # No more are stored.
            known = ChainMap({}, self._examples)
        row_of_new_key = {key: row for row, key in enumerate(keys) if key not in known}
        if row_of_new_key:
            examples = self._find_examples(in_use[list(row_of_new_key.values())])
            known.update(zip(row_of_new_key, examples, strict=True))
        return [known[key] for key in keys]

    def is_possible(self, in_use: Mask) -> Mask:
        """For each row of factors in use, (n, d), whether any amounts of those meet the totals."""
        return np.array([example is not None for example in self._examples_for(in_use)], dtype=bool)

    def has_no_selection(self, owned: Mask, always: Mask, sizes: tuple[int, int]) -> bool:
        """Whether it is proved that no selection can meet the totals. The arguments are those of `is_unsolvable`."""
        return is_unsolvable(self._grid, owned, always, sizes)

    def shortfall(self, in_use: Mask) -> Ints:
        """For each row of factors in use, 0 if it `is_possible`, and otherwise more the further off its ranges are."""
        grid = self._grid
        low, high = grid.bounds(in_use)
        gaps = np.maximum(grid.least - high @ grid.members.T, low @ grid.members.T - grid.most).clip(0).sum(axis=1)
        sizes = np.abs([grid.low, grid.high])
        smallest = sizes[sizes > 0].min(initial=sizes.max(initial=1))
        shortfalls = 1 + (gaps // smallest).clip(0, _FARTHEST)
        is_within_reach = gaps == 0
        shortfalls[is_within_reach] = ~self.is_possible(in_use[is_within_reach])
        return shortfalls

    # Amounts that meet the totals.

    def _missing_rows(self, amounts: Floats) -> Ints:
        return np.flatnonzero(~self._grid.meets_totals(np.nan_to_num(amounts)))

    def _with_rows_near(self, amounts: Floats, rows: Ints, targets: Floats) -> Floats:
        """The amounts, with those in some rows replaced by exact ones that are near the `targets` in ticks."""
        in_use = ~np.isnan(amounts[rows])
        ticks, is_found, is_impossible = self._rounding(in_use).nearest(targets)
        unsettled = np.flatnonzero(~is_found & ~is_impossible)
        for row, example in zip(unsettled, self._examples_for(in_use[unsettled]), strict=True):
            if example is not None:
                ticks[row] = example
                is_found[row] = True
        replaced = amounts.copy()
        replaced[rows[is_found]] = self._amounts(ticks[is_found], in_use[is_found])
        return replaced

    def spread(self, amounts: Floats, unit: Floats) -> Floats:
        """Amounts that cover the allowed region evenly, from those at uniform points of the `unit` cube, (n, d).

        Rows that meet the totals stay as they are. The result depends on nothing but the arguments.
        """
        rows = self._missing_rows(amounts)
        if len(rows) == 0:
            return amounts
        rng = np.random.default_rng(zlib.crc32(unit.tobytes()))
        shape = len(rows), len(self.names) + len(self.totals)
        quantiles = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / len(rows)  # A Latin hypercube.
        # Nearly all points miss a fixed value, and so are still uniform. Those that miss a range lie to one side.
        if any(total.low == total.high for total in self.totals):
            quantiles[:, : len(self.names)] = unit[rows]
        tilting = Tilting(self._grid, ~np.isnan(amounts[rows]))
        return self._with_rows_near(amounts, rows, tilting.balanced(quantiles))

    def repaired(self, amounts: Floats) -> Floats:
        """Amounts that meet the totals, in about the same proportions. Rows that meet them stay as they are."""
        rows = self._missing_rows(amounts)
        if len(rows) == 0:
            return amounts
        tilting = Tilting(self._grid, ~np.isnan(amounts[rows]))
        quantiles = tilting.quantiles(np.nan_to_num(amounts[rows]) * self._grid.scale)
        return self._with_rows_near(amounts, rows, tilting.balanced(quantiles))

    def traded(self, amounts: Floats, n: int, rng: np.random.Generator) -> Floats:
        """n copies of one run's amounts, (d,), in each of which a factor gives some to another of the same total.

        The largest trades take a factor to the end of its range. The result has yet to be `repaired`.
        """
        grid = self._grid
        is_movable = ~np.isnan(amounts) & (grid.low < grid.high)
        ticks = np.rint(np.nan_to_num(amounts) * grid.scale).astype(np.int64)
        # [giver, taker]: the most that can pass between them.
        most = np.minimum.outer((ticks - grid.low) * is_movable, (grid.high - ticks) * is_movable)
        np.fill_diagonal(most, 0)
        pairs = np.argwhere((most > 0) & (grid.members.T @ grid.members > 0))
        if len(pairs) == 0:
            return np.tile(amounts, (n, 1))

        givers, takers = pairs[rng.integers(len(pairs), size=n)].T
        widths = grid.high - grid.low
        wanted = np.minimum(widths[givers], widths[takers]) * 10 ** rng.uniform(-2.5, 0.3, n)
        strides = np.maximum(grid.step[givers], grid.step[takers])
        strides = np.maximum(strides, np.maximum(grid.grain[givers], grid.grain[takers]))
        given = np.minimum(np.ceil(wanted / strides).astype(np.int64) * strides, most[givers, takers])
        traded = np.tile(ticks, (n, 1))
        traded[np.arange(n), givers] -= given
        traded[np.arange(n), takers] += given
        return self._amounts(traded, ~np.isnan(amounts))

    def inherited(self, before: Floats, amounts: Floats) -> Floats:
        """The amounts of runs that derive from one, (d,), where a new factor takes the amount of one that it replaces.

        That is done only in totals of a fixed value, which the other amounts then still meet. The result has yet to be
        `repaired`.
        """
        grid = self._grid
        in_use = ~np.isnan(amounts)
        ticks = np.nan_to_num(amounts) * grid.scale
        for members in grid.members[grid.least == grid.most] > 0:
            is_new = in_use & np.isnan(before) & members
            freed = (~in_use & members) @ np.nan_to_num(before) * grid.scale
            shares = freed / is_new.sum(axis=1).clip(1)
            ticks = np.where(is_new & (freed != 0)[:, None], shares[:, None], ticks)
        return self._amounts(np.rint(ticks).astype(np.int64).clip(grid.low, grid.high), in_use)

    def count(self, in_use: Mask) -> float:
        """The length of the `listing`, or infinity if there is none."""
        key = in_use.tobytes()
        if key not in self._counts:
            ticks = self._rounding(in_use[None]).listing()
            self._counts[key] = math.inf if ticks is None else len(ticks)
        return self._counts[key]

    def listing(self, in_use: Mask) -> Floats | None:
        """Every row of amounts of the factors in use, (d,), or None if they are too many to list."""
        ticks = self._rounding(in_use[None]).listing()
        if ticks is None:
            return None
        return self._amounts(ticks, in_use)


@lru_cache(maxsize=32)
def _shared(mixture: Mixture) -> Mixture:
    """The first equal mixture. A study derives its space again and again, and this keeps what was worked out."""
    return mixture


def mixtures_of(factors: Mapping[str, Factor], totals: Sequence[Total], held: Mapping[str, float]) -> list[Mixture]:
    """The totals as mixtures that share no factor. `held` has the number of each factor that is held at one."""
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
        mixtures.append(_shared(Mixture(own_factors, own_totals, own_held)))
    return mixtures
