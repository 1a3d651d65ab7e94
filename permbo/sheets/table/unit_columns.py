"""Columns that hold the units of the numbers in another, such as "unit" or "dose unit"."""

import re
from collections.abc import Collection
from dataclasses import replace

from permbo.sheets.cells import Cell, is_number
from permbo.sheets.cells.numbers import looks_numeric
from permbo.sheets.table.headings import SPREAD, heading
from permbo.sheets.table.layout import Layout

_UNITS_OF = re.compile(r"(?:(?P<before>.+) )?units?(?: of (?P<after>.+))?")


def with_unit_columns(layout: Layout, factors: Collection[str]) -> Layout:
    """The layout with each number holding the unit that a column of units gives it. No factor is such a column."""
    names = [heading(name).words for name in layout.header.cells]
    body = [replace(row, cells=list(row.cells)) for row in layout.body]
    for unit_column in range(1, len(names)):
        if layout.header[unit_column] in factors:
            continue
        columns = [column for column in _owners(unit_column, names) if column not in layout.columns]
        for column in columns:
            for row in body:
                if is_number(row[column]):
                    row.cells[column] = _with_unit(row[column], row[unit_column])
    return replace(layout, body=body)


def _owners(unit_column: int, names: list[str]) -> list[int]:
    """The columns whose units this one holds: those that it names, or else those like its left neighbour."""
    found = _UNITS_OF.fullmatch(names[unit_column])
    if not found:
        return []
    to_the_left = [name for name in names[:unit_column] if name not in SPREAD] or names[:1]
    owner = found["before"] or found["after"] or to_the_left[-1]
    return [column for column, name in enumerate(names) if name == owner]


def _with_unit(number: Cell, unit: Cell) -> Cell:
    if not unit or looks_numeric(unit):
        return number
    if unit == "%" and number.unit != "%":  # The number is not formatted as a percentage, so it is no fraction.
        return number.having(unit="percent")
    return number.having(unit=unit)
