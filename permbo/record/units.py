"""What a study measures, and in which units, so that unlike results are never pooled."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from permbo.errors import PermboError
from permbo.record.edits import Edit, SetHeader
from permbo.record.record import Record
from permbo.record.results import Result, SheetResult, by_outcome
from permbo.space import Categorical, units

_SHARES = {"%", units.FRACTION}
_OTHER_SCALE = 20  # Numbers that differ by this factor suggest another unit.


def _same_name(first: str, second: str) -> bool:
    """Letter for letter, but for a plural, the order of words, or a number that only one of them has."""
    words = [{word.removesuffix("s") for word in name.split() if not word.isdecimal()} for name in (first, second)]
    numbers = [[word for word in name.split() if word.isdecimal()] for name in (first, second)]
    return words[0] == words[1] and (numbers[0] == numbers[1] or not all(numbers))


def _typical_size(values: Sequence[float]) -> float:
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    return statistics.median(sizes) if sizes else math.nan


class Units:
    """Brings results into a study's units, and learns those that it does not know yet."""

    def __init__(self, record: Record, results: Sequence[Result]) -> None:
        self._record = record
        self._results = results
        self._measures = record.header.measures
        self._units = dict(record.header.units)
        if not any(trial.all_measurements for trial in record.trials):  # Then there is nothing to be at odds with.
            self._measures = ""
            self._units.pop("", None)
        self._ratio: float | None = None

    def edits(self) -> list[Edit]:
        """The edit that stores what was learnt, if anything was."""
        old = self._record.header
        measures = self._measures or old.measures
        learnt = {name: unit for name, unit in self._units.items() if unit != units.split_name(name)[1]}
        known_units = old.units | learnt  # A unit that a name states needs no learning.
        if (measures, known_units) == (old.measures, old.units):
            return []
        return [SetHeader(replace(old, measures=measures, units=known_units))]

    def converted(self, result: Result) -> Result:
        """The result with its numbers and settings in the study's units."""
        if result.value is not None:
            self._check_name(result.measures)
            self._check_scale(result.units.get("", ""))
        if not result.units:
            return result
        if isinstance(result, SheetResult):
            result = replace(result, struck=self._converted_value(result.struck, result.units))
        return replace(
            result,
            value=self._converted_value(result.value, result.units),
            settings=self._converted_settings(result.settings, result.units),
            planned_settings=self._converted_settings(result.planned_settings, result.units),
        )

    def _converted_value(self, value: Any, given: Mapping[str, str]) -> Any:
        numbers = {
            name: [self._converted_number(number, name, given) for number in replicates]
            for name, replicates in by_outcome(value).items()
        }
        return numbers.get("", numbers or None)

    def _converted_settings(self, settings: Mapping[str, Any] | None, given: Mapping[str, str]) -> Any:
        if settings is None:
            return None
        return {name: self._converted_number(setting, name, given) for name, setting in settings.items()}

    def _check_name(self, name: str) -> None:
        if "" not in self._record.header.outcome_names:  # Named outcomes are found by their names.
            return
        if name and self._measures and not _same_name(name, self._measures):
            raise PermboError(
                f'The study measures "{self._measures}", and this is "{name}".',
                'Tell it to a study of its own. If the two are the same thing, head the column "response".',
            )
        self._measures = self._measures or name

    def _check_scale(self, unit: str) -> None:
        """Where only one side says that it is a share, the sizes of the numbers must agree."""
        both = {unit, self._units.get("", "")}
        if "" not in both or not both & _SHARES:
            return
        if self._ratio is None:
            from_sheets = [result.value for result in self._results if result.source and isinstance(result.value, list)]
            stored = [value for trial in self._record.trials for value in trial.values]
            self._ratio = _typical_size([value for row in from_sheets for value in row]) / _typical_size(stored)
        if self._ratio > _OTHER_SCALE or self._ratio < 1 / _OTHER_SCALE:
            raise PermboError(
                "These results and the stored ones seem to be percentages and fractions, since they differ about "
                "a hundredfold.",
                "Write them as the stored ones are written.",
            )

    def _check_range(self, name: str, value: float, unit: str) -> None:
        """The first unit that a sheet gives a factor is taken for that of its range, unless it cannot be."""
        factor = self._record.header.space.factors[name]
        _, unit_in_name = units.split_name(name)
        if isinstance(factor, Categorical) or value == 0 or unit_in_name:
            return
        smallest = max(factor.low, 0) / _OTHER_SCALE
        largest = max(-factor.low, factor.high) * _OTHER_SCALE
        if not smallest <= abs(value) <= largest:
            raise PermboError(
                f'"{name}" is {value:g} {unit}, far outside its range of {factor.low:g} to {factor.high:g}.',
                "Give it in the unit of that range.",
            )

    def _converted_number(self, value: Any, name: str, given: Mapping[str, str]) -> Any:
        unit = given.get(name)
        if not unit or value is None:
            return value
        if name in self._record.header.space.factors and name not in self._units:
            self._check_range(name, value, unit)
        wanted = self._units.setdefault(name, unit)
        if unit == wanted or not math.isfinite(value):
            return value
        converted = units.converted(value, unit, wanted)
        if converted is None:
            what = f'"{name}"' if name else "its results"
            raise PermboError(f"The study holds {what} in {wanted}, and {unit} cannot be converted.", f"Give {wanted}.")
        return converted
