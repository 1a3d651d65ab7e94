"""Amounts and choices that vary beside the order.

Each factor maps its values to numbers (`encode`, `decode`), and those to and from [0, 1].
"""

import math
import numbers
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from permbo.errors import PermboError, quoted, warn
from permbo.orders import Floats

LARGEST_INTEGER = 2**52  # Settings are held as floats.


def plain(value: Any) -> Any:
    """A NumPy scalar as its Python twin."""
    return value.item() if isinstance(value, np.generic) else value


def is_sequence(items: Any) -> bool:
    """Whether these are several things in a repeatable order, which the members of a set are not."""
    return isinstance(items, Iterable) and not isinstance(items, str | bytes | set | frozenset)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise PermboError(f"{quoted(value)} is no finite number.")
    return float(value)


def _check_range(low: Any, high: Any) -> None:
    if _number(low) >= _number(high):
        raise PermboError(f"The range {low} to {high} is empty. Give the lower limit first.")


@dataclass(frozen=True)
class Continuous:
    """Any amount from `low` to `high`. With `log`, ratios matter instead of differences.

    With a `step`, only low, low + step and so on are proposed. Any amount may still be told.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)
        if self.log and self.low <= 0:
            raise PermboError(f"A log scale cannot start at {self.low}. Use a lower limit above 0.")
        if (
            self.step is not None
            and not 1 <= (self.high - self.low) / (_number(self.step) or -1) + 1e-9 <= LARGEST_INTEGER
        ):
            raise PermboError(
                f"A step of {self.step} does not suit the range. Give one above 0 and up to {self.high - self.low:g}."
            )

    def __repr__(self) -> str:
        return (
            f"Continuous(low={self.low}, high={self.high}, log={self.log}{f', step={self.step}' if self.step else ''})"
        )

    def __str__(self) -> str:
        scale, steps = ", on a log scale" if self.log else "", f", in steps of {self.step:g}" if self.step else ""
        return f"{self.low:g} to {self.high:g}{scale}{steps}"

    @property
    def count(self) -> float:
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1 if self.step else math.inf

    @property
    def levels(self) -> list[float]:
        return list(self._on_steps(np.arange(self.count)).tolist())

    def _on_steps(self, numbers: Floats) -> Floats:
        """Counted in units of the last decimal, so that each prints as it would be typed."""
        low, step = Decimal(repr(float(self.low))), Decimal(repr(float(self.step or 0)))
        scale = 10 ** -min(int(low.as_tuple().exponent), int(step.as_tuple().exponent), 0)
        return (float(low * scale) + float(step * scale) * numbers) / float(scale)

    def encode(self, value: Any) -> float:
        if _number(value) <= 0 and self.log:
            raise PermboError(f"{value} is not on a log scale. Use a value above 0.")
        return float(value)

    def decode(self, number: float) -> float:
        return float(number)

    def to_unit(self, numbers: Floats) -> Floats:
        if self.log:
            return np.log(numbers / self.low) / math.log(self.high / self.low)
        return (numbers - self.low) / (self.high - self.low)

    def from_unit(self, unit: Floats) -> Floats:
        """Rounded to about 1 part in 10,000, so that a value survives being printed and retyped."""
        exact = self.low * (self.high / self.low) ** unit if self.log else self.low + (self.high - self.low) * unit
        if self.step:
            return self._on_steps(np.rint((exact - self.low) / self.step).clip(0, self.count - 1))
        if self.log:
            digits = 4 + max(0, math.ceil(-math.log10(math.log(self.high / self.low))))
            rounded = np.array([float(f"{x:.{digits}e}") for x in exact.tolist()])
        else:
            rounded = np.round(exact, 4 - math.floor(math.log10(self.high - self.low)))
        return np.clip(rounded, self.low, self.high)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        _check_range(self.encode(self.low), self.encode(self.high))
        if max(abs(self.low), abs(self.high)) > LARGEST_INTEGER:
            raise PermboError(f"The range {self.low} to {self.high} is too wide. Keep it within 2**52 of 0.")

    def __str__(self) -> str:
        return f"{self.low} to {self.high}, in whole numbers"

    @property
    def count(self) -> float:
        return len(self.levels)

    @property
    def levels(self) -> range:
        return range(int(self.low), int(self.high) + 1)

    def encode(self, value: Any) -> float:
        if not _number(value).is_integer():
            raise PermboError(f"{value} is no whole number.")
        return float(value)

    def decode(self, number: float) -> int:
        return int(number)

    def to_unit(self, numbers: Floats) -> Floats:
        return (numbers - self.low + 0.5) / len(self.levels)

    def from_unit(self, unit: Floats) -> Floats:
        return np.minimum(self.low + np.floor(unit * len(self.levels)), self.high)


@dataclass(frozen=True)
class Categorical:
    """One of several choices that have no order among them. Runs from before a revision may hold `retired` ones."""

    choices: Sequence[Hashable]
    retired: Sequence[Hashable] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        if not is_sequence(self.choices):
            raise PermboError(f"The choices are {self.choices!r}. Give them as a list.")
        object.__setattr__(self, "choices", tuple(map(plain, self.choices)))
        if not all(isinstance(choice, Hashable) for choice in self.choices):
            raise PermboError(f"The choices {list(self.choices)} hold a list or dict. Use text, numbers or tuples.")
        if len(set(self.choices)) != len(self.choices) or len(self.choices) < 2:
            raise PermboError(f"The choices {list(self.choices)} must be two or more, all different.")

    def __str__(self) -> str:
        return " or ".join(map(str, self.choices))

    @property
    def known(self) -> tuple[Hashable, ...]:
        return *self.choices, *self.retired

    @property
    def count(self) -> float:
        return len(self.choices)

    @property
    def levels(self) -> range:
        return range(len(self.choices))

    def encode(self, value: Any) -> float:
        if value not in self.known:
            raise PermboError(f"{quoted(value)} is not one of {', '.join(map(quoted, self.choices))}.")
        return float(self.known.index(value))

    def decode(self, number: float) -> Hashable:
        return self.known[int(number)]

    def to_unit(self, numbers: Floats) -> Floats:
        return (numbers + 0.5) / len(self.choices)

    def from_unit(self, unit: Floats) -> Floats:
        return np.minimum(np.floor(unit * len(self.choices)), len(self.choices) - 1)


Factor = Continuous | Integer | Categorical


def as_factor(name: str, spec: Any) -> Factor:
    """Read the short forms: (0.1, 2.0), (0.001, 1.0, "log"), (1, 5) and ["water", "DMSO"]."""
    try:
        match spec:
            case Continuous() | Integer() | Categorical():
                return spec
            case range(step=1):
                return Integer(spec.start, spec.stop - 1)
            case list() | range():
                return Categorical(spec)
            case (numbers.Integral() as low, numbers.Integral() as high):
                if (low, high) == (0, 1):
                    warn(f'Factor "{name}" is either 0 or 1. Write (0.0, 1.0) for any amount, or Integer(0, 1).')
                return Integer(int(low), int(high))
            case (numbers.Real() as low, numbers.Real() as high):
                return Continuous(float(low), float(high))
            case (numbers.Real() as low, numbers.Real() as high, "log"):
                return Continuous(float(low), float(high), log=True)
    except PermboError as error:
        raise PermboError(f'Factor "{name}": {error}') from None
    raise PermboError(
        f'Factor "{name}" is {spec!r}. Give a range such as (0.1, 2.0), (0.01, 10.0, "log") or (1, 5), '
        "or a list of choices."
    )
