"""The columns that permbo's own export adds. They are lifted out of a table whole, so that nothing guesses at them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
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


def taken_names(header: Collection[str], mark_names: Iterable[str]) -> list[str]:
    """The names of the export's own columns, and of these identifiers, that a column of `header` has already."""
    in_header = set(map(folded, header))
    return [name for name in (*_OWN, *mark_names) if folded(name) in in_header]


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

    def cell_under(self, row: Row, heading: str) -> Cell | None:
        """A row's cell in a column that was not lifted, such as "trial", or None if the sheet lacks that column."""
        column = _last_column(heading, [folded(cell) for cell in self.header.cells])
        if column is None:
            return None
        return self.rows[row.number][column]

    def mark_cells(self, row: Row) -> dict[str, Cell]:
        """A row's cell in each column of identifiers."""
        return {name: self.rows[row.number][column] for name, column in self.marks.items()}


def _last_column(heading: str, headings: Sequence[str]) -> int | None:
    columns = [column for column, own in enumerate(headings) if own == folded(heading)]
    return max(columns, default=None)


def _origins(headings: Sequence[str], body: Sequence[Row]) -> dict[int, Origin]:
    """The origin of each row that has one, by its number."""
    for heading in (_PREFIX + RECORD, RECORD):
        if (column := _last_column(heading, headings)) is not None:
            return {row.number: origin for row in body if (origin := Origin.parse(row[column]))}
    return {}


def _columns_of_an_earlier_export(headings: Sequence[str], body: Sequence[Row]) -> dict[str, int]:
    """The own columns of an export without origins, as earlier releases wrote it. Empty if the sheet is none."""
    if not {"trial", "step_1", "state"} <= set(headings):
        return {}
    state = headings.index("state")
    has_exported_states = sum(row[state] in tuple(State) for row in body) > len(body) / 2  # Rows may be added by hand.
    if not has_exported_states or headings[state + 1 : state + 2] != [ERROR]:
        return {}
    columns: dict[str, int] = {}
    for name in _OWN:
        for heading in (_PREFIX + name, name):
            column = _last_column(heading, headings)
            if column is not None and column > state:  # To the left of the state, that name is a factor's.
                columns.setdefault(name, column)
    return columns


def _export_under(header: Row, body: Sequence[Row], options: Options) -> Export | None:
    """The export that has this header, if it is one."""
    chosen = {folded(name) for name in (*options.ignore, *options.response, *options.order, *options.column.values())}
    chosen.add(folded(options.block or ""))
    headings = ["" if folded(cell) in chosen else folded(cell) for cell in header.cells]
    rows = {row.number: row for row in body}
    origins = _origins(headings, body)
    if not origins:
        columns = _columns_of_an_earlier_export(headings, body)
        return Export(columns, {}, header, rows, origins) if columns else None

    taken = {name for origin in origins.values() for name in origin.taken}
    mark_names = dict.fromkeys(name for origin in origins.values() for name in origin.marks)

    def find(names: Iterable[str], is_mark: bool) -> dict[str, int]:
        found = {name: _last_column(own_heading(name, taken, is_mark=is_mark), headings) for name in names}
        return {name: column for name, column in found.items() if column is not None}

    return Export(find(_OWN, is_mark=False), find(mark_names, is_mark=True), header, rows, origins)


def lift_export(rows: list[Row], options: Options) -> tuple[list[Row], Export | None]:
    """The rows without the export's own columns, and what those held. A sheet that is no export stays as it is."""
    for place, header in enumerate(rows[:PREAMBLE]):
        if export := _export_under(header, rows[place + 1 :], options):
            lifted = {*export.columns.values(), *export.marks.values()}
            kept = [row.keeping(set(row.filled_columns()) - lifted) for row in rows[place:]]
            return [*rows[:place], *(row for row in kept if any(row.cells))], export
    return rows, None
