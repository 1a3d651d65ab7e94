"""The settings of all the factors together.

As an array they have a row for each run and a column for each factor. A factor is *in use* in a run unless it is tied
to a component that the run lacks. Its setting is then None, and NaN in an array. A total counts a tied factor
as many *times* as its component occurs.
"""

import itertools
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from permbo.errors import Action, Keyword, Message, PermboError, quoted
from permbo.orders import Floats, Ints, Mask
from permbo.space.arguments import Order
from permbo.space.factors import Categorical, Continuous, Factor
from permbo.space.mixtures import Mixture, mixtures_of
from permbo.space.points import Points
from permbo.space.totals import EACH_TIME, WEIGHING_ERROR, Total, amount_text

_TEXTS_OF_ABSENCE = "", "0", "0.0", "-", "\u2013", "\u2014"
_SHARE_OF_TRADES = 0.5  # Among the changes to a run whose factors are all in totals.
_NOWHERE = -2  # The index of a component that no run has. The padding of a short run is -1.


def says_absent(setting: Any) -> bool:
    """Whether a setting is what people give for a component that was left out: None, NaN, 0 or a dash."""
    if isinstance(setting, str):
        return setting.strip() in _TEXTS_OF_ABSENCE
    return setting is None or (isinstance(setting, numbers.Real) and (setting == 0 or math.isnan(setting)))


def _is_in_range(unit: Floats) -> Mask:
    """Whether each number lies in [0, 1], with room for rounding."""
    return np.abs(unit - 0.5) <= 0.5 + 1e-9


@dataclass(frozen=True)
class SettingSpace:
    """The settings that may be proposed.

    Attributes:
        factors: Each factor by name.
        labels: The label of each component's index.
        held: The columns that stay at one number wherever they are in use, with that number.
        totals: What some of the factors add up to.
        most_times: The most times that any component occurs in a run that may be proposed.
    """

    factors: Mapping[str, Factor]
    labels: Order = ()
    held: Mapping[int, float] = field(default_factory=dict)
    totals: Sequence[Total] = ()
    most_times: int = 1

    @cached_property
    def mixtures(self) -> dict[Mixture, Ints]:
        """Each group of factors that totals link, with their columns."""
        names = list(self.factors)
        held = {names[column]: number for column, number in self.held.items()}
        mixtures = mixtures_of(self.factors, self.totals, held, self.most_times)
        return {mixture: self._columns(mixture.names) for mixture in mixtures}

    @cached_property
    def is_in_a_total(self) -> Mask:
        """(factors,) Which are in some total."""
        return np.array([any(name in total.names for total in self.totals) for name in self.factors], dtype=bool)

    def _columns(self, names: Sequence[str]) -> Ints:
        return np.array(list(map(list(self.factors).index, names)))

    @cached_property
    def owners(self) -> dict[int, int]:
        """For the column of each tied factor, the index of its component."""
        index = {label: component for component, label in enumerate(self.labels)}
        tied = {column: factor.of for column, factor in enumerate(self.factors.values()) if factor.of is not None}
        return {column: index.get(label, _NOWHERE) for column, label in tied.items()}

    def times(self, orders: Ints) -> Ints:
        """(n, factors) How often each of n orders has each factor's component. It is 1 for a factor without any."""
        times = np.ones((len(orders), len(self.factors)), dtype=np.int64)
        if self.owners:
            components = np.array(list(self.owners.values()))
            times[:, list(self.owners)] = self._counts(orders)[:, components - _NOWHERE]
        return times

    def _counts(self, orders: Ints) -> Ints:
        """How often each of n orders holds each index, with a column for each from `_NOWHERE` up."""
        width = max(len(self.labels), orders.max(initial=0) + 1) - _NOWHERE
        cells = orders - _NOWHERE + width * np.arange(len(orders))[:, None]
        return np.bincount(cells.ravel(), minlength=len(orders) * width).reshape(len(orders), width)

    def in_use(self, orders: Ints) -> Mask:
        """(n, factors) Which factors have a setting in each of n orders."""
        return self.times(orders) > 0

    def unused(self, order: Collection[Any]) -> list[str]:
        """The names of the factors whose components an order of labels lacks."""
        return [name for name, factor in self.factors.items() if factor.of is not None and factor.of not in order]

    def blanked(self, orders: Ints, settings: Floats) -> Floats:
        """The settings, with NaN for each factor that is not in use."""
        if not self.owners:
            return settings
        return np.where(self.in_use(orders), settings, np.nan)

    def holding(self, fixed: Mapping[str, Any]) -> "SettingSpace":
        """The same factors, with the `fixed` ones each held at one setting."""
        if not isinstance(fixed, Mapping):
            cause = Message("{} is {}.", Keyword("fixed"), repr(fixed))
            raise PermboError(cause, 'Give a dict, such as {"heat": 37}.')
        held = {}
        for name, value in fixed.items():
            if name not in self.factors:
                cause = Message("{} in {} is no factor.", quoted(name), Keyword("fixed"))
                raise PermboError(cause, f"The study has: {', '.join(self.factors) or 'none'}.")
            factor = self.factors[name]
            number = self._encode_one(name, value)
            if not _is_in_range(factor.to_unit(np.array([number]))).all():
                remedy = Message("It is {}; {} can widen that.", factor, Action("revise"))
                raise PermboError(f'"{name}" cannot be held at {value}.', remedy)
            held[list(self.factors).index(name)] = number
        return replace(self, held=held)

    def _encode_one(self, name: str, value: Any, between_levels: bool = False) -> float:
        factor = self.factors[name]
        if between_levels and isinstance(factor, Categorical) and factor.is_unlisted_level(value):
            place = factor.place_between_levels(value)
            if place is not None and factor.as_stored(value) not in factor.known:
                return place
        try:
            return factor.encode(value)
        except PermboError as error:
            raise error.at(f'Factor "{name}"') from None

    def encode(
        self, settings: Mapping[str, Any], unused: Collection[str] = (), *, between_levels: bool = False
    ) -> list[float]:
        """Check one run's settings by name, and return their numbers. Those of the `unused` factors play no part.

        With `between_levels`, a new number between two levels of a factor is taken too, as its place between them.
        """
        if not isinstance(settings, Mapping):
            raise PermboError(f"The settings are {settings!r}.", 'Give each run a dict, such as {"dose": 0.5}.')
        for name, factor in self.factors.items():
            if factor.of is not None and name not in unused and settings.get(name) is None:
                cause = f'The run has {quoted(factor.of)}, but no setting for "{name}".'
                raise PermboError(cause, "Give one, or take the component out of the order.")
        if settings.keys() | set(unused) != self.factors.keys():
            raise PermboError(
                f"The settings name {list(settings)}, and the factors are {list(self.factors)}.",
                "Give one value for each factor.",
            )
        return [
            math.nan if name in unused else self._encode_one(name, settings[name], between_levels)
            for name in self.factors
        ]

    def refuse_unused(self, settings: Mapping[str, Any], unused: Collection[str]) -> None:
        """Refuse a setting for a component that the run lacks, since either it or the order is wrong."""
        for name in unused:
            if not says_absent(settings.get(name)):
                cause = f'"{name}" is {quoted(settings[name])}, but the run lacks {quoted(self.factors[name].of)}.'
                raise PermboError(cause, "Correct the order, or leave that setting blank.")

    def as_far_as_they_fit(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """A setting for each factor, in the factor's own type. One that is missing is None, and a misfit stays."""
        fitted = {name: settings.get(name) for name in self.factors}
        for name, factor in self.factors.items():
            with suppress(PermboError):
                fitted[name] = factor.decode(factor.encode(fitted[name]))
        return fitted

    def decode(self, row: Sequence[float]) -> dict[str, Any]:
        """One run's settings by name."""
        columns = zip(self.factors.items(), row, strict=True)
        return {name: None if math.isnan(number) else factor.decode(number) for (name, factor), number in columns}

    def to_unit(self, settings: Floats) -> Floats:
        """Settings scaled so that each factor's range is [0, 1]."""
        if not self.factors:
            return settings
        return np.column_stack([factor.to_unit(settings[:, j]) for j, factor in enumerate(self.factors.values())])

    def from_unit(self, unit: Floats) -> Floats:
        """The settings to propose for points in the unit cube."""
        if not self.factors:
            return unit
        columns = [factor.from_unit(unit[:, j]) for j, factor in enumerate(self.factors.values())]
        return self._with_held(np.column_stack(columns))

    def at(self, orders: Ints, unit: Floats) -> Floats:
        """The settings to propose for n orders, at n points in the unit cube. They meet the totals."""
        settings = self.blanked(orders, self.from_unit(unit))
        for mixture, columns in self.mixtures.items():
            settings[:, columns] = mixture.spread(
                settings[:, columns], self.times(orders)[:, columns], unit[:, columns]
            )
        return settings

    def meeting_totals(self, orders: Ints, settings: Floats) -> Floats:
        """Settings that are `proposable` or blank, with their amounts moved onto the totals."""
        if not self.totals:
            return settings
        settings = settings.copy()
        times = self.times(orders)
        for mixture, columns in self.mixtures.items():
            settings[:, columns] = mixture.repaired(settings[:, columns], times[:, columns])
        return settings

    def misses_a_total(self, points: Points) -> Mask:
        """Which runs miss some total by more than a weighing error."""
        contributions = points.settings * self.times(points.orders)
        misses = np.zeros(len(points), dtype=bool)
        for total in self.totals:
            misses |= total.is_missed(contributions[:, self._columns(total.names)])
        return misses

    def missed_totals(self, point: Points, tolerance: float = WEIGHING_ERROR) -> list[str]:
        """A phrase for each total that one run misses by more than a share of it."""
        phrases = []
        for total in self.totals:
            columns = self._columns(total.names)
            times = self.times(point.orders)[:, columns]
            contributions = point.settings[:, columns] * times
            if total.is_missed(contributions, tolerance)[0]:
                phrase = f"misses the total {total}, with a sum of {amount_text(np.nansum(contributions))}"
                if times.max() > 1:
                    phrase += f", {EACH_TIME}"
                phrases.append(phrase)
        return phrases

    def _with_held(self, settings: Floats) -> Floats:
        """Set the held columns, in place."""
        for column, number in self.held.items():
            settings[:, column] = number
        return settings

    def proposable(self, settings: Floats) -> Floats:
        """The nearest settings that may be proposed: within their ranges, on their steps, and held where they are.

        A blank one gets the middle of its range.
        """
        if not self.factors:
            return settings
        unit = self.to_unit(settings)
        for column, factor in enumerate(self.factors.values()):
            if isinstance(factor, Categorical) and factor.retired:
                unit[:, column] = factor.to_unit(factor.on_levels(settings[:, column]))
        takes_any = np.array([isinstance(factor, Continuous) and not factor.step for factor in self.factors.values()])
        stays = takes_any & _is_in_range(unit)
        nearest = self.from_unit(np.nan_to_num(unit, nan=0.5).clip(0, 1))
        return self._with_held(np.where(stays, settings, nearest))

    def outside(self, settings: Floats) -> Mask:
        """Which settings are beyond their factor's range, or differ from what it is held at. No blank one is."""
        beyond = ~_is_in_range(self.to_unit(settings))
        for column, number in self.held.items():
            beyond[:, column] |= settings[:, column] != number
        return beyond & ~np.isnan(settings)

    def features(self, settings: Floats) -> list[Floats]:
        """A block of columns for each factor, in which unlike settings are at most 1 apart.

        A blank setting lies in the middle of the others.
        """
        blocks = []
        for factor, column in zip(self.factors.values(), settings.T, strict=True):
            if isinstance(factor, Categorical):
                block = factor.memberships(column) / math.sqrt(2)
                is_proposed = np.arange(len(factor.known)) < len(factor.choices)
                middle: Floats | float = is_proposed / len(factor.choices) / math.sqrt(2)
            else:
                block = factor.to_unit(column)[:, None]
                middle = 0.5
            if factor.of is not None:
                block[np.isnan(column)] = middle
            blocks.append(block)
        return blocks

    def count_of(self, times: Ints) -> float:
        """The number of combinations of settings for one run's `times`, (factors,): infinity if any is continuous."""
        in_use = times > 0
        factors = list(self.factors.values())
        counts = [
            factors[column].count for column in np.flatnonzero(in_use & ~self.is_in_a_total) if column not in self.held
        ]
        for mixture, columns in self.mixtures.items():
            counts.append(mixture.count(times[columns]))
        return math.inf if math.inf in counts else math.prod(counts)

    def least_count(self, least_times: Ints) -> float:
        """A number of combinations that every run has at least, given the `times` that all of them have at least."""
        return replace(self, totals=()).count_of(least_times * ~self.is_in_a_total)

    def listing(self, times: Ints) -> Floats:
        """Every combination of settings for one run's `times`. Their `count_of` must be small."""
        levels: list[Sequence[float]] = []
        for column, factor in enumerate(self.factors.values()):
            if times[column] == 0 or self.is_in_a_total[column]:
                levels.append([math.nan])
            elif column in self.held:
                levels.append([self.held[column]])
            else:
                levels.append(factor.levels)
        settings = np.array(list(itertools.product(*levels)), dtype=float)
        for mixture, columns in self.mixtures.items():
            amounts = mixture.listing(times[columns])
            assert amounts is not None
            repeated_amounts = np.tile(amounts, (len(settings), 1))
            settings = np.repeat(settings, len(amounts), axis=0)
            settings[:, columns] = repeated_amounts
        return settings

    def near(self, point: Points, n: int, rng: np.random.Generator) -> Floats:
        """n settings near those of one run, or none if it has no factor in use. Blank ones stay so.

        Steps of many sizes, each on one factor or a few, both refine an amount and jump to another choice.
        In some, two amounts of a total trade. `meeting_totals` has the other amounts make up for any other step.
        """
        settings = point.settings
        [times] = self.times(point.orders)
        in_use = times > 0
        count = int(in_use.sum())
        if count == 0:
            return settings[:0]
        directions = rng.normal(size=(n, count))
        sizes = 10 ** rng.uniform(-2, 0, (n, 1))
        is_moved = rng.random((n, count)) < rng.uniform(1 / count, 1, (n, 1))
        moved = np.zeros((n, len(self.factors)))
        moved[:, in_use] = self.to_unit(settings)[:, in_use] + directions * sizes * is_moved
        near = np.where(in_use, self.from_unit(moved.clip(0, 1)), np.nan)

        for mixture, columns in self.mixtures.items():
            trades = np.flatnonzero(rng.random(n) < _SHARE_OF_TRADES * in_use[columns].sum() / count)
            near[trades] = settings
            near[np.ix_(trades, columns)] = mixture.traded(settings[0, columns], times[columns], len(trades), rng)
        return near

    def carried(self, point: Points, orders: Ints, rng: np.random.Generator) -> Floats:
        """One run's settings for each of n other orders. A factor that comes into use is drawn.

        In a total of fixed value, it takes the place of one that goes. `meeting_totals` has to follow.
        """
        settings = point.settings
        carried = np.repeat(settings, len(orders), axis=0)
        if np.isnan(settings).any():
            drawn = self.from_unit(rng.random(carried.shape))
            carried = np.where(np.isnan(carried), drawn, carried)
        carried = self.blanked(orders, carried)
        if not self.owners:
            return carried
        [times_before] = self.times(point.orders)
        times = self.times(orders)
        for mixture, columns in self.mixtures.items():
            changed = np.flatnonzero((np.isnan(carried[:, columns]) != np.isnan(settings[:, columns])).any(axis=1))
            cells = np.ix_(changed, columns)
            carried[cells] = mixture.inherited(
                settings[0, columns], times_before[columns], carried[cells], times[cells]
            )
        return carried
