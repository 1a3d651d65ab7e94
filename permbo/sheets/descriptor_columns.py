"""Reading one column of a sheet of descriptors: as amounts, dates, times or categories."""

import datetime
import math
import re
from collections.abc import Callable, Mapping

from permbo._support.dates import readings
from permbo.errors import Message, PermboError
from permbo.sheets.amounts import Amounts
from permbo.sheets.cells import Cell, NumberReader, is_number
from permbo.sheets.cells.numbers import looks_numeric, unreadable, written
from permbo.sheets.table.layout import Layout
from permbo.space import units
from permbo.space.descriptor_values import AS_CATEGORIES, are_mostly_numbers, categories, days, is_placeholder
from permbo.space.descriptors import Value, category_key

_TIME = re.compile(r"(?:(?P<days>\d+) days?, )?(?P<parts>\d+:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?)")
_INFINITY = re.compile(r"[+-]?(?:inf|infinity|∞)", re.IGNORECASE)
_LEADING_NUMBER = re.compile(r"\d+")
_NUMBER_OR_NOTHING = "Type a number, or nothing."


class DescriptorColumn:
    """One column's value in each row.

    Args:
        layout: The table, with only the rows that count.
        column: The column's index.
        numbers: The reader of the sheet's digits.

    Attributes:
        name: The descriptor's name, with the unit that its cells have if its heading states none.
        values: By row number. None where a value is missing.
        problems: An error for each row whose cell cannot be read, by its number.
        notes: How the column was read, where that is not obvious.
    """

    def __init__(self, layout: Layout, column: int, numbers: NumberReader) -> None:
        self.name = " ".join(layout.header[column].split())
        self.values: dict[int, Value | None] = dict.fromkeys(row.number for row in layout.body)
        self.problems: dict[int, PermboError] = {}
        self.notes: list[str] = []
        cells = {}
        for row in layout.body:
            if row[column].struck:
                self.notes.append(f'Row {row.number}: the value under "{self.name}" is struck through, and left out.')
            else:
                cells[row.number] = row[column]

        filled = {number: cell for number, cell in cells.items() if not is_placeholder(cell)}
        if are_mostly_numbers(sum(bool(readings(cell)) for cell in filled.values()), len(filled)):
            self._read_dates(filled)
        elif are_mostly_numbers(sum(bool(_TIME.fullmatch(cell)) for cell in filled.values()), len(filled)):
            self._read_times(filled)
        elif _holds_amounts(list(filled.values())):
            self._read_amounts(filled, layout, column, numbers)
        else:
            self._read_categories(cells)

    def _read_each(self, cells: Mapping[int, Cell], read: Callable[[Cell], float]) -> None:
        for number, cell in cells.items():
            try:
                self.values[number] = read(cell)
            except PermboError as error:
                self.problems[number] = error

    def _refusal(self, cause: str, remedy: str) -> PermboError:
        return PermboError(Message('Under "{}", {}', self.name, cause), remedy)

    def _read_amounts(self, cells: Mapping[int, Cell], layout: Layout, column: int, numbers: NumberReader) -> None:
        amounts = Amounts(layout, [column], numbers)
        if amounts.unit == units.FRACTION:
            amounts = Amounts(layout, [column], numbers, "%")
        if all(cell.doubtful_zero for cell in cells.values()):
            self.notes.append(f'Every formula under "{self.name}" gives 0. Recalculate the sheet if that is wrong.')

        def read(cell: Cell) -> float:
            if _INFINITY.fullmatch(cell):
                raise self._refusal(f'"{cell}" is not finite.', _NUMBER_OR_NOTHING)
            if cell.uncomputed or cell.startswith("="):
                error = unreadable(cell)
                raise self._refusal(error.cause, error.remedy)
            if written(cell) is None:
                raise self._refusal(f'"{cell}" is no number.', f"{_NUMBER_OR_NOTHING} {AS_CATEGORIES}")
            value = amounts.read(cell, column)
            if not math.isfinite(value):
                raise self._refusal(f'"{cell}" is not finite.', _NUMBER_OR_NOTHING)
            return value

        self._read_each(cells, read)
        if amounts.unit and not units.split_name(self.name)[1]:
            self.name = f"{self.name} ({amounts.unit})"

    def _read_dates(self, cells: Mapping[int, Cell]) -> None:
        """Dates that can be read only one way say whether the day comes first in the others. Points say so too."""
        clear = [cell for cell in cells.values() if len(readings(cell)) == 1]
        day_first = {_has_day_first(cell, *readings(cell)) for cell in clear if _may_have_day_first(cell)}
        if not day_first and all("." in cell for cell in cells.values()):
            day_first = {True}

        def read(cell: Cell) -> float:
            ways = sorted(readings(cell))
            if not ways:
                raise self._refusal(f'"{cell}" is no date.', "Type one as in 2026-03-31, or nothing.")
            if len(ways) > 1 and len(day_first) == 1:
                ways = [way for way in ways if _has_day_first(cell, way) in day_first]
            if len(ways) > 1:
                raise self._refusal(f'"{cell}" may be {" or ".join(ways)}.', "Type dates as in 2026-03-31.")
            return days(datetime.datetime.fromisoformat(ways[0]))

        self._read_each(cells, read)
        self.notes.append(f'The dates under "{self.name}" count as numbers of days.')

    def _read_times(self, cells: Mapping[int, Cell]) -> None:
        def read(cell: Cell) -> float:
            found = _TIME.fullmatch(cell)
            if not found:
                raise self._refusal(f'"{cell}" is no time.', f"Type one as in 1:30, or nothing. {AS_CATEGORIES}")
            hours, minutes, *seconds = map(float, found["parts"].split(":"))
            return (int(found["days"] or 0) * 24 + hours) * 3600 + minutes * 60 + sum(seconds)

        self._read_each(cells, read)
        self.notes.append(f'The times under "{self.name}" are read as hours and minutes, and count in seconds.')

    def _read_categories(self, cells: Mapping[int, Cell]) -> None:
        """Texts that differ only in letter case or spacing are one category, under its first spelling."""
        spellings: dict[str, str] = {}
        texts = {}
        for number, cell in cells.items():
            text = " ".join(cell.split())
            texts[number] = spellings.setdefault(category_key(text), text)
        self.values |= categories(texts)
        for number, cell in cells.items():
            if is_number(cell):
                self.notes.append(f'"{self.name}" is mostly text, so {cell} in row {number} is taken for a category.')
                break


def _is_amount(cell: Cell) -> bool:
    """Whether a cell is surely an amount. "2a" and "3D" are not, though "2 Å" and "3mg" are."""
    if cell.exact or cell.uncomputed or cell.startswith("="):
        return True
    amount = written(cell)
    if amount is None:
        return False
    return not amount.unit.isalpha() or units.is_known(amount.unit) or f" {amount.unit}" in cell


def _holds_amounts(cells: list[Cell]) -> bool:
    """Whether some cell is an amount, and most look as if they were meant to be."""
    meant = [cell for cell in cells if _is_amount(cell) or looks_numeric(cell) or _INFINITY.fullmatch(cell)]
    return any(map(_is_amount, cells)) and are_mostly_numbers(len(meant), len(cells))


def _may_have_day_first(cell: Cell) -> bool:
    """Whether a date starts with two short numbers that differ, as 31/3/2026 and 3/31/2026 do."""
    found = re.match(r"(\d\d?)\D(\d\d?)\D", cell)
    return found is not None and int(found[1]) != int(found[2])


def _has_day_first(cell: Cell, reading: str) -> bool:
    return int(_LEADING_NUMBER.findall(cell)[0]) == datetime.datetime.fromisoformat(reading).day
