"""A mixture in whole numbers, whose sums are exact. Their unit, the *tick*, divides every step, limit and total."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from permbo.errors import PermboError
from permbo.orders import Floats, Ints, Mask
from permbo.space.factors import LARGEST_INTEGER, Continuous, Integer
from permbo.space.totals import Total

Amount = Continuous | Integer

_MOST_DIGITS = 13  # Of the largest amount. What lies beyond is taken for the rounding of floats.
_LARGEST_DENOMINATOR = 1000  # Of a fraction such as 1/3, which is recognized in its float.
_GRAIN_DIGITS = 4  # An amount without steps is rounded to about 1 part in 10,000, as it is outside a total.
_LARGEST_SCALE = 10**300


def _as_meant(number: float, finest: Fraction) -> Fraction:
    """The decimal or the simple fraction that a float stands for: 3/10 for 0.1 + 0.2, and 1/3 for 1 / 3."""
    exact = Fraction(float(number))
    decimal = round(exact / finest) * finest
    for candidate in (decimal, exact.limit_denominator(_LARGEST_DENOMINATOR)):
        if math.isclose(candidate, exact, rel_tol=1e-14):
            return candidate
    return decimal


def _grain_of(size: float) -> Fraction:
    """The power of ten to which amounts of this size are rounded."""
    return Fraction(10) ** (math.floor(math.log10(size)) - _GRAIN_DIGITS)


class _Axis(NamedTuple):
    """The amounts that one factor may take. `step` is 0 if it may take any, and is then rounded to its `grain`."""

    name: str
    low: Fraction
    high: Fraction
    step: Fraction
    grain: Fraction
    finest_grain: Fraction


def _axis(name: str, factor: Amount, held: float | None, totals: Sequence[Total], finest: Fraction) -> _Axis:
    zero = Fraction(0)
    if held is not None:
        amount = _as_meant(held, finest)
        return _Axis(name, amount, amount, zero, zero, zero)

    low = _as_meant(factor.low, finest)
    declared_step = 1 if isinstance(factor, Integer) else factor.step
    if declared_step:
        step = _as_meant(declared_step, finest)
        if step == 0:
            raise _too_fine(totals)
        return _Axis(name, low, low + step * (int(factor.count) - 1), step, zero, zero)

    caps = [total.most for total in totals if name in total.names and total.most > 0]
    grain = max(_grain_of(min([factor.high - factor.low, *caps])), finest)
    finest_grain = grain
    if _is_log(factor):
        finest_grain = max(min(_grain_of(factor.low), grain), finest)
    return _Axis(name, low, _as_meant(factor.high, finest), zero, grain, finest_grain)


def _is_log(factor: Amount) -> bool:
    return isinstance(factor, Continuous) and factor.log


def _too_fine(totals: Sequence[Total]) -> PermboError:
    cause = f"The amounts in the total {totals[0]} have too many digits to add up exactly."
    return PermboError(cause, "Give the ranges and the steps that you would really use.")


class Grid:
    """The d factors and the t totals of a mixture, in ticks.

    Args:
        factors: Each factor of the totals, by name.
        totals: What they add up to.
        held: The amounts of those that are held at one.
        most_times: The most times that a run counts any of them.

    Attributes:
        names: The factors in the order in which they are rounded: held ones, coarse steps, and then any amounts, of
            which the widest comes last. Arrays of amounts have a column for each.
        scale: The ticks in an amount of 1.
        low: (d,) The least amounts.
        high: (d,) The greatest amounts that are on their steps.
        step: (d,) Their steps, which are 1 for a factor without any.
        grain: (d,) What a factor without steps is rounded to, where the totals leave a choice.
        is_stepped: (d,) Which have steps.
        is_log: (d,) Which have a log scale.
        members: (t, d) 1 where a total has a factor, and otherwise 0.
        least: (t,) The least sums. An open end lies beyond any sum.
        most: (t,) The greatest sums.
    """

    def __init__(
        self, factors: Mapping[str, Amount], totals: Sequence[Total], held: Mapping[str, float], most_times: int
    ) -> None:
        largest = max(max(abs(factor.low), abs(factor.high)) for factor in factors.values())
        finest = Fraction(10) ** (math.ceil(math.log10(largest)) - _MOST_DIGITS)
        axes = [_axis(name, factor, held.get(name), totals, finest) for name, factor in factors.items()]
        axes.sort(key=lambda axis: (axis.name not in held, -axis.step, axis.high - axis.low))

        most_terms = len(axes) * most_times
        beyond_any_sum = 10.0 ** math.ceil(math.log10(2 * most_terms * largest))
        ends = np.clip([[total.least, total.most] for total in totals], -beyond_any_sum, beyond_any_sum)
        least = [_as_meant(end, finest) for end in ends[:, 0]]
        most = [_as_meant(end, finest) for end in ends[:, 1]]

        numbers = [number for axis in axes for number in (axis.low, axis.high, axis.step, axis.finest_grain)]
        self._scale = math.lcm(*(number.denominator for number in [*numbers, *least, *most]))
        if self._scale > _LARGEST_SCALE or largest * self._scale > LARGEST_INTEGER / most_terms:
            raise _too_fine(totals)

        self.names = [axis.name for axis in axes]
        self.scale = float(self._scale)
        self.low = self._in_ticks([axis.low for axis in axes])
        self.high = self._in_ticks([axis.high for axis in axes])
        self.step = self._in_ticks([axis.step for axis in axes]).clip(1)
        self.is_stepped: Mask = np.array([axis.step > 0 for axis in axes])
        self.is_log: Mask = np.array([_is_log(factors[name]) for name in self.names]) & (self.low > 0)
        self.members: Ints = np.array([[name in total.names for name in self.names] for total in totals], np.int64)
        self.least = self._in_ticks(least)
        self.most = self._in_ticks(most)
        self.grain = self._in_ticks([axis.grain for axis in axes]).clip(1)

    def _in_ticks(self, amounts: Sequence[Fraction]) -> Ints:
        return np.array([int(amount * self._scale) for amount in amounts], dtype=np.int64)

    def bounds(self, times: Ints) -> tuple[Ints, Ints]:
        """The least and the greatest contributions in n runs, each (n, d). Both are 0 for a factor not in use."""
        return self.low * times, self.high * times

    def steps(self, times: Ints) -> Ints:
        """(n, d) The steps of the contributions in n runs.

        A factor without steps may contribute any number of ticks, so that three times a third can make 1.
        """
        return np.where(self.is_stepped, self.step * times.clip(1), 1)

    def contributions(self, amounts: Floats, times: Ints) -> Floats:
        """What amounts add to their sums, in ticks that need not be whole. A blank one adds 0."""
        return np.nan_to_num(amounts) * (times * self.scale)

    def tidied(self, column: int, ticks: Floats) -> Floats:
        """Amounts of a factor without steps, rounded to few enough digits to be printed and retyped."""
        grain = self.grain[column]
        if self.is_log[column]:
            digits = np.floor(np.log10(ticks.clip(1) / self.scale)) - _GRAIN_DIGITS
            grain = np.rint(10**digits * self.scale).clip(1, grain)
        return np.rint(ticks / grain) * grain

    def meets_totals(self, amounts: Floats, times: Ints) -> Mask:
        """Which rows of amounts, (n, d) and not in ticks, meet every total exactly as they are printed."""
        ticks = np.rint(self.contributions(amounts, times))
        is_whole = (times == 0) | (ticks / (times.clip(1) * self.scale) == amounts)
        doubt = ~is_whole @ self.members.T  # Each amount between two ticks may move a sum by less than one.
        sums = ticks @ self.members.T
        return ((self.least <= sums - doubt) & (sums + doubt <= self.most)).all(axis=1)
