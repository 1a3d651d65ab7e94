"""The settings of all the factors together. As an array they have a row for each run and a column for each factor."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from permbo.errors import Action, Keyword, Message, PermboError, quoted
from permbo.orders import Floats, Mask
from permbo.space.factors import Categorical, Continuous, Factor


def _is_in_range(unit: Floats) -> Mask:
    """Whether each number lies in [0, 1], with room for rounding."""
    return np.abs(unit - 0.5) <= 0.5 + 1e-9


@dataclass(frozen=True)
class SettingSpace:
    """The settings that may be proposed. `held` maps the columns that stay at one number to that number."""

    factors: Mapping[str, Factor]
    held: Mapping[int, float] = field(default_factory=dict)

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
        return SettingSpace(self.factors, held)

    def _encode_one(self, name: str, value: Any) -> float:
        try:
            return self.factors[name].encode(value)
        except PermboError as error:
            raise error.at(f'Factor "{name}"') from None

    def encode(self, settings: Mapping[str, Any]) -> list[float]:
        """Check one run's settings by name, and return their numbers."""
        if not isinstance(settings, Mapping):
            raise PermboError(f"The settings are {settings!r}.", 'Give each run a dict, such as {"dose": 0.5}.')
        if settings.keys() != self.factors.keys():
            raise PermboError(
                f"The settings name {list(settings)}, and the factors are {list(self.factors)}.",
                "Give one value for each factor.",
            )
        return [self._encode_one(name, settings[name]) for name in self.factors]

    def as_far_as_they_fit(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """A setting for each factor, in the factor's own type. One that is missing is None, and a misfit stays."""
        fitted = {name: settings.get(name) for name in self.factors}
        for name, factor in self.factors.items():
            with suppress(PermboError):
                fitted[name] = factor.decode(factor.encode(fitted[name]))
        return fitted

    def decode(self, numbers: Sequence[float]) -> dict[str, Any]:
        """One run's settings by name."""
        columns = zip(self.factors.items(), numbers, strict=True)
        return {name: factor.decode(number) for (name, factor), number in columns}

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

    def _with_held(self, settings: Floats) -> Floats:
        """Set the held columns, in place."""
        for column, number in self.held.items():
            settings[:, column] = number
        return settings

    def proposable(self, settings: Floats) -> Floats:
        """The nearest settings that may be proposed: within their ranges, on their steps, and held where they are."""
        if not self.factors:
            return settings
        unit = self.to_unit(settings)
        takes_any = np.array([isinstance(factor, Continuous) and not factor.step for factor in self.factors.values()])
        stays = takes_any & _is_in_range(unit)
        return self._with_held(np.where(stays, settings, self.from_unit(unit.clip(0, 1))))

    def outside(self, settings: Floats) -> Mask:
        """Which settings are beyond their factor's range, or differ from what it is held at."""
        beyond = ~_is_in_range(self.to_unit(settings))
        for column, number in self.held.items():
            beyond[:, column] |= settings[:, column] != number
        return beyond

    def features(self, settings: Floats) -> list[Floats]:
        """A block of columns for each factor, in which unlike settings are at most 1 apart."""
        blocks = []
        for factor, column in zip(self.factors.values(), settings.T, strict=True):
            if isinstance(factor, Categorical):
                one_hot = column[:, None] == np.arange(len(factor.known))
                blocks.append(one_hot / math.sqrt(2))
            else:
                blocks.append(factor.to_unit(column)[:, None])
        return blocks

    @property
    def count(self) -> float:
        """The number of combinations of settings: infinity if any amount is continuous."""
        counts = [factor.count for j, factor in enumerate(self.factors.values()) if j not in self.held]
        return math.inf if math.inf in counts else math.prod(counts)

    def listing(self) -> Floats:
        """Every combination of settings. Their `count` must be small."""
        levels: list[Sequence[float]] = []
        for column, factor in enumerate(self.factors.values()):
            levels.append([self.held[column]] if column in self.held else factor.levels)
        return np.array(list(itertools.product(*levels)), dtype=float)

    def near(self, settings: Floats, n: int, rng: np.random.Generator) -> Floats:
        """n settings near those of one run.

        Steps of many sizes, each on one factor or a few, both refine an amount and jump to another choice.
        """
        count = len(self.factors)
        directions = rng.normal(size=(n, count))
        sizes = 10 ** rng.uniform(-2, 0, (n, 1))
        is_moved = rng.random((n, count)) < rng.uniform(1 / count, 1, (n, 1))
        moved = self.to_unit(settings) + directions * sizes * is_moved
        return self.from_unit(moved.clip(0, 1))
