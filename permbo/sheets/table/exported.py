"""The columns that permbo's own export adds. They are lifted out of a table whole, so that nothing guesses at them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from permbo.record import State
from permbo.record.origins import Origin
from permbo.sheets.cells import Row, folded
from permbo.sheets.cells.cell import Cell
from permbo.sheets.cells.tab import PREAMBLE
from permbo.sheets.options import Options

ERROR = "error"
BLOCK = "block"
NOTES = "notes"
EXCLUSION = "why excluded"
RECORD = "record"
_OWN = ERROR, BLOCK, NOTES, EXCLUSION, RECORD
_PREFIX = "own "


def own_heading(name: str, taken: Collection[str], *, is_mark: bool = False) -> str:
    """The heading of one of the export's columns: its name, or "own NAME" if another column has that."""
    reserved = {*map(folded, taken), "state", *(_OWN if is_mark else ())}
    return _PREFIX + name if folded(name) in reserved else name


@dataclass(frozen=True)
class Export:
    """What was lifted out of an export.

    Attributes:
        columns: The place of each of the export's own columns that the sheet has, by its name.
        marks: The place of each column of identifiers, by their name.
        header: The header, as it was before.
        rows: Each row by its number, as it was before.
        origins: The origin of each row that has one, by its number.
    """

    columns: Mapping[str, int]
    marks: Mapping[str, int]
    header: Row
    rows: Mapping[int, Row]
    origins: Mapping[int, Origin]

    def cell(self, row: Row, name: str) -> Cell | None:
        """A row's cell in one of the export's own columns, or None if the sheet lacks that column."""
        if name not in self.columns:
            return None
        return self.rows[row.number][self.columns[name]]

    def mark_cells(self, row: Row) -> dict[str, Cell]:
        """A row's cell in each column of identifiers."""
        return {name: self.rows[row.number][column] for name, column in self.marks.items()}


def _find(name: str, headings: Sequence[str], start: int, *, is_mark: bool = False) -> int | None:
    """The column with one of the export's names. Before `start`, that name is a factor's or an outcome's."""
    spellings = [folded(_PREFIX + name)]
    if not (is_mark and name in _OWN):
        spellings.append(folded(name))
    for spelling in spellings:
        if spelling in headings[start:]:
            return headings.index(spelling, start)
    return None


def _has_exported_states(body: Sequence[Row], column: int) -> bool:
    """Whether a column is filled as an export's states are, in all but any rows that were added by hand."""
    return 2 * sum(row[column] in tuple(State) for row in body) > len(body)


def _export_under(header: Row, body: Sequence[Row], options: Options) -> Export | None:
    """The export that has this header, if it is one. Exports of earlier releases have no origins."""
    chosen = {folded(name) for name in (*options.ignore, *options.response, *options.order, *options.column.values())}
    chosen.add(folded(options.block or ""))
    headings = ["" if folded(cell) in chosen else folded(cell) for cell in header.cells]
    if "trial" not in headings:
        return None
    start = headings.index("state") + 1 if "state" in headings else 0
    columns = {name: column for name in _OWN if (column := _find(name, headings, start)) is not None}

    origins = {}
    if RECORD in columns:
        origins = {row.number: origin for row in body if (origin := Origin.parse(row[columns[RECORD]]))}
    is_earlier_export = "step_1" in headings and start > 0 and columns.get(ERROR) == start
    if not origins and not (is_earlier_export and _has_exported_states(body, start - 1)):
        return None
    names = dict.fromkeys(name for origin in origins.values() for name in origin.marks)
    marks = {name: column for name in names if (column := _find(name, headings, start, is_mark=True)) is not None}
    return Export(columns, marks, header, {row.number: row for row in body}, origins)


def lift_export(rows: list[Row], options: Options) -> tuple[list[Row], Export | None]:
    """The rows without the export's own columns, and what those held. A sheet that is no export stays as it is."""
    for place, header in enumerate(rows[:PREAMBLE]):
        if export := _export_under(header, rows[place + 1 :], options):
            lifted = {*export.columns.values(), *export.marks.values()}
            kept = [row.keeping(set(row.filled_columns()) - lifted) for row in rows[place:]]
            return [*rows[:place], *(row for row in kept if any(row.cells))], export
    return rows, None
