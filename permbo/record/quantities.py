"""What a study measures, and in which units, so that unlike results are never pooled."""

import math
import statistics
from dataclasses import replace

from permbo.errors import PermboError
from permbo.record.record import Header, Record
from permbo.record.results import Result, by_outcome
from permbo.space import Categorical, units

_SHARES = {"%", units.FRACTION}
_OTHER_SCALE = 20  # Numbers that differ by this factor suggest another unit.


def _same_name(first: str, second: str) -> bool:
    """Letter for letter, but for a plural, the order of words, or a number that only one of them has."""
    words = [{x.removesuffix("s") for x in name.split() if not x.isdecimal()} for name in (first, second)]
    numbers = [[x for x in name.split() if x.isdecimal()] for name in (first, second)]
    return words[0] == words[1] and (numbers[0] == numbers[1] or not all(numbers))


def _typical(values: list[float]) -> float:
    sizes = [abs(x) for x in values if x and math.isfinite(x)]
    return statistics.median(sizes) if sizes else math.nan


class Quantities:
    """Brings results into the study's units, and learns those that it does not know yet."""

    def __init__(self, record: Record, told: list[Result]) -> None:
        self._header = header = record.header
        stored = [x for trial in record.trials for x in trial.values]
        # A study that holds no result has nothing to be at odds with.
        self._measures = header.measures if stored and not header.outcomes else ""
        self._units = {name: unit for name, unit in header.units.items() if name or stored}
        from_sheets = [x for result in told if result.source and isinstance(result.value, list) for x in result.value]
        self._ratio = _typical(from_sheets) / _typical(stored)

    def header(self) -> Header:
        old = self._header
        learnt = self._measures or old.measures, old.units | self._units
        return old if learnt == (old.measures, old.units) else replace(old, measures=learnt[0], units=learnt[1])

    def adopted(self, result: Result) -> Result:
        if result.value is not None and not result.withdrawn:
            self._check_name(result.measures)
            self._check_scale(result.units.get("", ""))
        if not result.units:
            return result
        told = {} if result.value is None else by_outcome(result.value)
        told = {name: [self._converted(x, name, result) for x in numbers] for name, numbers in told.items()}
        value = told.get("", told or None)
        settings, planned = (
            given and {name: self._converted(x, name, result) for name, x in given.items()}
            for given in (result.settings, result.planned_settings)
        )
        return replace(result, value=value, settings=settings, planned_settings=planned)

    def _check_name(self, name: str) -> None:
        if name and self._measures and not _same_name(name, self._measures):
            raise PermboError(
                f'The study measures "{self._measures}", and this is "{name}". Tell it to a study of its own. '
                'If the two are the same thing, head the column "response".'
            )
        self._measures = self._measures or name

    def _check_scale(self, unit: str) -> None:
        both = {unit, self._units.get("", "")}
        if "" in both and both & _SHARES and (self._ratio > _OTHER_SCALE or self._ratio < 1 / _OTHER_SCALE):
            raise PermboError(
                "These results and the stored ones seem to be percentages and fractions, since they differ about "
                "a hundredfold. Write them as the stored ones are written."
            )

    def _check_range(self, name: str, value: float, unit: str) -> None:
        """The first unit that a sheet gives a factor is taken for that of its range, unless it cannot be."""
        factor = self._header.space.factors[name]
        if not isinstance(factor, Categorical) and value and not units.split_name(name)[1]:
            least = factor.low if factor.low > 0 else 0
            if not least / _OTHER_SCALE <= abs(value) <= max(-factor.low, factor.high) * _OTHER_SCALE:
                raise PermboError(
                    f'"{name}" is {value:g} {unit}, far outside its range of {factor.low:g} to {factor.high:g}. '
                    "Give it in the unit of that range."
                )

    def _converted(self, value: float, name: str, result: Result) -> float:
        unit = result.units.get(name)
        if unit and name in self._header.space.factors and name not in self._units:
            self._check_range(name, value, unit)
        if not unit or unit == (wanted := self._units.setdefault(name, unit)) or not math.isfinite(value):
            return value
        if (converted := units.converted(value, unit, wanted)) is None:
            what = f'"{name}"' if name else "its results"
            raise PermboError(f"The study holds {what} in {wanted}, and {unit} cannot be converted. Give {wanted}.")
        return converted
