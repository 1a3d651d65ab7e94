"""Cells, rows and tabs, as every kind of file gives them."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from permbo.errors import MAX_TRIALS, PermboError

#: Rows that may stand above the data.
PREAMBLE = 100
MAX_COLUMNS = 1000
#: Merged cells: the first row and column, counted from 0, and the last.
Merge = tuple[int, int, int, int]


class Cell(str):
    """A cell's text, with what a workbook knows beside it."""

    exact = False  # It is stored as a number, so its decimal mark is not in doubt.
    unit = ""  # What its format, or a column of units, shows after it. Under "%" the number held is a fraction.
    struck = False
    uncomputed = False  # A formula that no spreadsheet has worked out.
    copied = False  # It is merged with the cell above, whose text it repeats.
    width = 1  # The columns that it is merged across.

    @classmethod
    def of(cls, value: Any, number_format: str = "", **state: Any) -> "Cell":
        if isinstance(value, int | float) and not isinstance(value, bool):
            text, state = repr(value).removesuffix(".0"), {**state, "exact": True, "unit": _shown_unit(number_format)}
        elif isinstance(value, datetime.datetime):
            text = value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
        else:
            text = "" if value is None else str(value).strip().strip("\u200b")
        return cls(text).having(**state) if text else BLANK

    def having(self, **state: Any) -> "Cell":
        if not any(state.values()):
            return self
        cell = Cell(self)
        vars(cell).update(vars(self), **state)
        return cell


BLANK = Cell()


def _shown_unit(number_format: str) -> str:
    """A format such as 0.0 "mM" shows a unit. A quoted percent sign does not scale the number, so it is a word."""
    first = number_format.split(";")[0]
    if "%" in re.sub(r'"[^"]*"|\\.', "", first):
        return "%"
    literals = re.findall(r'"([^"]*)"|\\(.)', re.sub(r'^[^"]*[0#?](?=[^0#?]|$)', "", first))
    unit = "".join(map("".join, literals)).strip()
    return "percent" if unit == "%" else unit


@dataclass(frozen=True)
class Row:
    """A row that is not empty, with its number as a spreadsheet shows it. Cells past its end are blank.

    In a header of two rows, `groups` holds what stands above each name.
    """

    number: int
    cells: list[Cell]
    hidden: bool = False
    groups: dict[int, str] = field(default_factory=dict)

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else BLANK


@dataclass
class Tab:
    """The rows of one sheet. `excess` says which limit cut it short, which matters only if it holds the runs."""

    rows: list[Row] = field(default_factory=list)
    hidden_columns: set[int] = field(default_factory=set)
    excess: str = ""

    def add(self, number: int, cells: Sequence[Cell], *, hidden: bool = False) -> bool:
        """Return whether there is room for more."""
        if any(cells[MAX_COLUMNS:]):
            self.excess = f"has over {MAX_COLUMNS:,} columns in row {number}. Keep at most 200 components."
        kept = list(cells[:MAX_COLUMNS])
        while kept and not kept[-1]:
            kept.pop()
        if kept:
            self.rows.append(Row(number, kept, hidden))
        if len(self.rows) > MAX_TRIALS + PREAMBLE:
            self.excess = str(too_many_rows("")).strip()
        return not self.excess

    def merge(self, ranges: Iterable[Merge]) -> None:
        """A merged cell holds for each of its rows. Across columns it stays one cell, and knows its width."""
        rows = {row.number - 1: row for row in self.rows}
        for top, left, bottom, right in ranges:
            if top in rows and (first := rows[top][left]):
                width = min(right, MAX_COLUMNS) - left + 1
                for index in range(top, min(bottom, top + MAX_TRIALS) + 1):
                    if row := rows.get(index):
                        row.cells.extend([BLANK] * (left + 1 - len(row.cells)))
                        row.cells[left] = first.having(width=width, copied=index > top)
                        row.cells[left + 1 : right + 1] = [BLANK] * len(row.cells[left + 1 : right + 1])


def too_many_rows(name: str) -> PermboError:
    return PermboError(f"{name} has more than {MAX_TRIALS:,} runs, which is the limit. Keep fewer rows.")
