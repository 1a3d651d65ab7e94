"""Finding a table that has a row for each component: its tab or delimiter, its header, and its column of labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from permbo.errors import Keyword, Message, PermboError
from permbo.sheets.cells import BLANK, NO_HEADER, PREAMBLE, Cell, Labels, Row, Tab, counted_from, is_number
from permbo.sheets.cells.tab import width_of
from permbo.sheets.cells.text import text_readings
from permbo.sheets.cells.workbooks import read_tabs
from permbo.sheets.options import Options
from permbo.sheets.table.comments import without_comments
from permbo.sheets.table.headings import heading
from permbo.space import units
from permbo.space.descriptor_tables import COUNTER_HEADINGS, LABEL_HEADINGS
from permbo.space.descriptor_values import is_placeholder
from permbo.space.descriptors import listed


@dataclass(frozen=True)
class ComponentTable:
    """A table with a row for each component.

    Attributes:
        header: The names of the columns, with any units from a row below them. Without a header it has no cells.
        body: The rows below it, less comments.
        column: The column of the labels.
        tab: All that was read.
        delimiter: What parts the cells of a text file. None for a workbook.
    """

    header: Row
    body: Sequence[Row]
    column: int
    tab: Tab
    delimiter: str | None

    def merit(self, labels: Labels | None) -> tuple[int, int]:
        """The number of components that have a row with values, and then the number of rows as wide as the header."""
        with_values = [row[self.column] for row in self.body if len(row.filled_columns()) > 1]
        as_wide = sum(len(row.cells) == len(self.header.cells) > 1 for row in self.body)
        if labels is None:
            return as_wide, len(with_values)
        return labels.count(with_values), as_wide


def in_workbook(data: bytes, name: str, labels: Labels | None, options: Options) -> ComponentTable:
    """The table in the one tab that lists components, each once. A tab of runs lists them too, but again and again."""
    tabs = read_tabs(data, name, options.sheet)
    tables = {title: table for title, tab in tabs.items() if (table := _table_in(tab, labels, None))}
    titles = [title for title, table in tables.items() if _lists_each_once(table, labels)] or list(tables)
    if len(titles) > 1:
        remedy = Message("Name the one with the descriptors with {}.", Keyword("sheet"))
        raise PermboError(f"{name} lists components on the sheets {', '.join(titles)}.", remedy)
    if not titles:
        raise _not_found(name, list(tabs.values()), labels)
    return tables[titles[0]]


def in_text(text: str, name: str, labels: Labels | None, options: Options) -> ComponentTable:
    """The table under the delimiter that gives the most components a row."""
    readings = list(text_readings(text, name, options.delimiter))
    tables = [table for delimiter, tab in readings if (table := _table_in(tab, labels, delimiter))]
    if not tables:
        raise _not_found(name, [tab for _, tab in readings], labels)
    if labels is None:
        tables = [table for table in tables if table.delimiter != " "] or tables  # Labels may hold spaces.
    return max(tables, key=lambda table: table.merit(labels))


def _lists_each_once(table: ComponentTable, labels: Labels | None) -> bool:
    cells = [row[table.column] for row in table.body if row[table.column]]
    different = labels.count(cells) if labels else len(set(cells))
    has_orders = labels and any(labels.count(row.cells) == len(labels.labels) for row in table.body)
    return 2 * different > len(cells) and not has_orders


def _not_found(name: str, tabs: Sequence[Tab], labels: Labels | None) -> PermboError:
    rows = [row for tab in tabs for row in tab.rows[:PREAMBLE]]
    layout = "Give each component a row, with its label in the first column, and each descriptor a named column."
    if not rows:
        return PermboError(f"{name} is empty.", "Check that it is the right file, and that it was saved.")
    if labels is None:
        return PermboError(f"{name} has no table of components and their descriptors.", layout)
    if any(2 * labels.count(row.cells) > len(labels.labels) for row in rows):
        return PermboError(f"{name} has the components side by side, and not one below the other.", layout)
    return PermboError(f"{name} has no column of the components {listed(labels.labels)} with values beside it.", layout)


def _table_in(tab: Tab, labels: Labels | None, delimiter: str | None) -> ComponentTable | None:
    rows, comments = without_comments(tab.rows)
    if labels and any(labels.has(row[0]) for row in comments):  # A label may begin as a comment does.
        rows = tab.rows
    if labels is None:
        return _with_unknown_labels(rows, tab, delimiter)
    tables = []
    for column in range(width_of(rows)):
        first = next((at for at, row in enumerate(rows) if _describes(row, column, labels)), None)
        if first is not None:
            header, body = _split(rows, first, column, delimiter)
            tables.append(ComponentTable(header, body, column, tab, delimiter))
    return max(filter(_may_hold_labels, tables), key=lambda table: _rank(table, labels), default=None)


def _describes(row: Row, column: int, labels: Labels) -> bool:
    """Whether a row has a label in this column and something beside it, and is no header that lists the labels."""
    if not labels.has(row[column]) or len(row.filled_columns()) < 2:
        return False
    lists_labels = labels.count(cell for cell in row.cells if not is_number(cell)) == len(labels.labels) > 2
    return not lists_labels


def _is_headed_as_labels(cell: Cell) -> bool:
    """Whether a cell reads as "Name" or "Job no." does. "Job 7" is a label."""
    if any(character.isdigit() for character in cell):
        return False
    return cell == "#" or any(word in LABEL_HEADINGS for word in heading(cell).words.split()[-1:])


def _may_hold_labels(table: ComponentTable) -> bool:
    """Numbers may be labels by chance, so a column of them must be the first, or be headed as one of labels."""
    if not all(is_number(row[table.column]) for row in table.body if len(row.filled_columns()) > 1):
        return True
    is_first = not any(cell for row in table.body for cell in row.cells[: table.column])
    return is_first or _is_headed_as_labels(table.header[table.column])


def _rank(table: ComponentTable, labels: Labels) -> tuple[int, bool]:
    """The column with the most labels leads. Of equals, one headed "job" leads one that may only count the rows."""
    name = table.header[table.column]
    only_counts = heading(name).words in COUNTER_HEADINGS
    return labels.count(row[table.column] for row in table.body), _is_headed_as_labels(name) and not only_counts


def _with_unknown_labels(rows: Sequence[Row], tab: Tab, delimiter: str | None) -> ComponentTable | None:
    """The table whose header is the first full row, and which says itself what the components are."""
    sizes = sorted(len(row.filled_columns()) for row in rows)
    if len(rows) < 2 or sizes[-2] < 2:
        return None
    usual = max(sizes[len(sizes) // 2], 2)
    at = next(at for at, row in enumerate(rows) if len(row.cells) >= usual and len(row.filled_columns()) >= usual - 1)
    header = rows[at]
    body = rows[at + 1 :]
    if not body or (header[0] and any(map(is_number, header.cells)) and not _is_headed_as_labels(header[0])):
        return None
    column = _column_of_new_labels(header, body)
    if column is None:
        return None
    header, body = _with_units(header, body, column)
    return ComponentTable(header, body, column, tab, delimiter)


def _column_of_new_labels(header: Row, body: Sequence[Row]) -> int | None:
    """The first column, unless it holds amounts or repeats itself, or counts the rows beside a column of names."""
    rows = [row for row in body if len(row.filled_columns()) > 1]
    if not rows:
        return None

    def holds_names(column: int) -> bool:
        cells = [row[column] for row in rows]
        return all(cells) and len(set(cells)) == len(cells) and not all(map(is_number, cells))

    first = min(row.filled_columns()[0] for row in rows)
    if holds_names(first):
        return first
    is_a_count = counted_from(row[first] for row in rows) is not None
    only_counts = is_a_count and heading(header[first]).words in COUNTER_HEADINGS
    if only_counts and (holds_names(first + 1) or _is_headed_as_labels(header[first + 1])):
        return first + 1
    headed = [column for column in header.filled_columns() if _is_headed_as_labels(header[column])]
    if headed and not is_a_count:
        return headed[0]
    holds_amounts = not is_a_count and all(is_number(row[first]) for row in rows)
    return None if holds_amounts else first


def _split(rows: Sequence[Row], first: int, column: int, delimiter: str | None) -> tuple[Row, Sequence[Row]]:
    """The header and the body. `first` is the index of the first row with a known label; a mistyped one may precede."""
    at = _header_index(rows[:first], rows[first:], column)
    if at is None:
        return NO_HEADER, [row for at, row in enumerate(rows) if at >= first or len(row.filled_columns()) > 1]
    header = rows[at]
    body = rows[at + 1 :]
    is_short = 2 * sum(len(row.cells) == len(header.cells) + 1 for row in body) > len(body)
    if is_short and column == 0 and delimiter in (" ", "\t") and not _is_headed_as_labels(header[0]):
        header = replace(header, cells=[BLANK, *header.cells])  # R gives the column of row names no heading.
    return _with_units(header, body, column)


def _header_index(above: Sequence[Row], body: Sequence[Row], column: int) -> int | None:
    """Which of the rows above the first component names the most columns, and is no row of values or of units."""
    used = {other for row in body for other in row.filled_columns()} - {column}
    numeric = {other for other in used if 2 * sum(is_number(row[other]) for row in body) > len(body)}

    def has_values(row: Row) -> bool:
        return any(is_number(row[other]) for other in numeric)

    def merit(at: int) -> tuple[bool, int, bool, bool, int]:
        row = above[at]
        names = sum(bool(row[other]) and not is_placeholder(row[other]) for other in used)
        # Without numbers, the row of a mistyped label looks like a header, so the upper of two is taken.
        nearness = at if numeric else -at
        return not _holds_units(row, column), names, not has_values(row), _is_headed_as_labels(row[column]), nearness

    def may_be_header(row: Row) -> bool:
        is_headed = not row[column] or _is_headed_as_labels(row[column])  # Then its names may be numbers.
        return any(row[other] for other in used) and (is_headed or not has_values(row))

    return max((at for at, row in enumerate(above) if may_be_header(row)), key=merit, default=None)


def _holds_units(row: Row, column: int) -> bool:
    """Whether a row has nothing but units, as some sheets have below their header."""
    if heading(row[column]).words in ("unit", "units"):
        return True
    cells = [cell for cell in row.cells if not is_placeholder(cell)]
    return not row[column] and all(units.is_known(cell) or cell[0] in "([" for cell in cells)


def _with_units(header: Row, body: Sequence[Row], column: int) -> tuple[Row, Sequence[Row]]:
    """The header with the units from a row below it, if there is one, and the body without that row."""
    if not body or not _holds_units(body[0], column):
        return header, body
    cells = list(header.cells)
    for other, name in enumerate(header.cells):
        unit = body[0][other].strip("()[] ")
        if name and other != column and not is_placeholder(unit) and units.split_name(name)[1] != unit:
            cells[other] = Cell(f"{name} ({unit})").having(struck=name.struck)
    return replace(header, cells=cells), body[1:]
