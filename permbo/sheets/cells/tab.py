"""Rows of cells, and the tab that holds them. A text file is one tab."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from permbo.errors import MAX_COMPONENTS, MAX_TRIALS, PermboError
from permbo.sheets.cells.cell import BLANK, Cell

#: The number of rows that may stand above the runs.
PREAMBLE = 100
MAX_COLUMNS = 1000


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
        if column < len(self.cells):
            return self.cells[column]
        return BLANK

    def filled_columns(self) -> list[int]:
        """The columns in which the row is not blank."""
        return [column for column, cell in enumerate(self.cells) if cell]

    def keeping(self, columns: Iterable[int]) -> "Row":
        """The same row, blank in all other columns."""
        cells = [BLANK] * len(self.cells)
        for column in columns:
            if column < len(cells):
                cells[column] = self.cells[column]
        return Row(self.number, cells, self.hidden, self.groups)


#: The header of a sheet that has none.
NO_HEADER = Row(0, [])


class Merge(NamedTuple):
    """A range of merged cells, by its first and last row and column, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Tab:
    """The rows of one tab, as far as the limits on its size allow."""

    rows: list[Row] = field(default_factory=list)
    hidden_columns: set[int] = field(default_factory=set)
    too_wide_row: int | None = None  # The number of a row that has more columns than the limit.
    notes: list[str] = field(default_factory=list)  # What its reader could not be sure of.

    def add(self, number: int, cells: Sequence[Cell], *, hidden: bool = False) -> None:
        """Add a row, unless it is empty."""
        if any(cells[MAX_COLUMNS:]):
            self.too_wide_row = number
        kept = list(cells[:MAX_COLUMNS])
        while kept and not kept[-1]:
            kept.pop()
        if kept:
            self.rows.append(Row(number, kept, hidden))

    @property
    def is_too_large(self) -> bool:
        """Whether the tab has passed a limit, at which its reader stops."""
        return self.too_wide_row is not None or len(self.rows) > MAX_TRIALS + PREAMBLE

    def check_size(self, name: str) -> None:
        """Refuse a tab that has passed a limit. That matters only in the tab that holds the runs."""
        if self.too_wide_row is not None:
            raise PermboError(
                f"{name} has over {MAX_COLUMNS:,} columns in row {self.too_wide_row}.",
                f"Keep at most {MAX_COMPONENTS} components.",
            )
        if self.is_too_large:
            raise too_many_rows(name)

    def merge(self, merges: Iterable[Merge]) -> None:
        """Repeat each merged cell in each of its rows. Across columns it stays one cell, and knows its width."""
        by_index = {row.number - 1: row for row in self.rows}
        for merge in merges:
            if merge.top not in by_index:
                continue
            cell = by_index[merge.top][merge.left]
            if not cell:
                continue
            width = min(merge.right, MAX_COLUMNS) - merge.left + 1
            bottom = min(merge.bottom, merge.top + MAX_TRIALS)
            for index in range(merge.top, bottom + 1):
                if index in by_index:
                    _cover(by_index[index], merge, cell.having(width=width, copied=index > merge.top))


def _cover(row: Row, merge: Merge, cell: Cell) -> None:
    """Put the cell at the left of the merged range, and blanks in the rest of it."""
    lacking = merge.left + 1 - len(row.cells)
    row.cells.extend([BLANK] * lacking)
    row.cells[merge.left] = cell
    for column in range(merge.left + 1, min(merge.right + 1, len(row.cells))):
        row.cells[column] = BLANK


class UnreadTab(NamedTuple):
    """A tab of a workbook: whether its user can see it, and a function that reads it."""

    visible: bool
    read: Callable[[], Tab]


def width_of(rows: Iterable[Row]) -> int:
    """The number of columns in the longest row."""
    return max((len(row.cells) for row in rows), default=0)


def too_many_rows(name: str) -> PermboError:
    return PermboError(f"{name} has more than {MAX_TRIALS:,} runs, which is the limit.", "Keep fewer rows.")
