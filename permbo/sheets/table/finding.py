"""Finding a sheet's header, and the columns that hold its orders."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from permbo.errors import PermboError
from permbo.sheets.cells import BLANK, PREAMBLE, Labels, Row
from permbo.sheets.table.by_content import by_content
from permbo.sheets.table.by_names import by_names, columns_named_order
from permbo.sheets.table.headings import chosen_columns, trial_column
from permbo.sheets.table.layout import Layout, positional, without_position_word
from permbo.sheets.table.stacking import with_groups


def find_layout(rows: Sequence[Row], labels: Labels | None, order: Sequence[str] = ()) -> Layout | None:
    """Where the orders are: by the names in the header if they tell, and else by the cells.

    Args:
        rows: all rows of a tab.
        labels: the study's components, or None without a study.
        order: the names of the columns that hold the order, if the user has given them.
    """
    if order:
        return _as_the_user_says(rows, labels, order)
    layout = _from_header(rows, labels) or _from_cells(rows, labels)
    if layout or labels is None:
        return layout
    return _with_trial_numbers_alone(rows) or _with_wrong_orders(rows)


def _possible_headers(rows: Sequence[Row]) -> Iterator[tuple[Row, Sequence[Row]]]:
    """Each of the first rows as a header, with the rows below it."""
    above = None
    for index, row in enumerate(rows[:PREAMBLE]):
        yield with_groups(above, row), rows[index + 1 :]
        above = row


def _as_the_user_says(rows: Sequence[Row], labels: Labels | None, names: Sequence[str]) -> Layout | None:
    for header, body in _possible_headers(rows):
        try:
            columns = chosen_columns(header, names, "order")
        except PermboError:
            continue
        components = [without_position_word(header[column]) for column in columns]
        named_for_components = labels and labels.count(components) == len(columns) > 1
        if named_for_components and positional(body, columns):
            return Layout(header, body, columns, "positions", components)
        return Layout(header, body, columns)
    return None


def _from_header(rows: Sequence[Row], labels: Labels | None) -> Layout | None:
    """The layout under the first row whose names say where the orders are."""
    for header, body in _possible_headers(rows):
        readings = [by_names(header, body, labels)]
        if _lacks_first_cell(header, body):
            shifted = Row(header.number, [BLANK, *header.cells])
            readings.append(by_names(shifted, body, labels))
        layouts = [layout for layout in readings if layout]
        if layouts:
            return max(layouts, key=lambda layout: layout.agreement(labels))
    return None


def _lacks_first_cell(header: Row, body: Sequence[Row]) -> bool:
    """Whether most rows have one cell more than the header. R gives the column of row names no header cell."""
    longer = sum(len(row.cells) == len(header.cells) + 1 for row in body)
    return 2 * longer > len(body)


def _from_cells(rows: Sequence[Row], labels: Labels | None) -> Layout | None:
    """The layout that the cells suggest, with any groups that stand above its header."""
    layout = by_content(rows, labels)
    if layout is None:
        return None
    by_number = {row.number: row for row in rows[:PREAMBLE]}
    above = by_number.get(layout.header.number - 1)
    return replace(layout, header=with_groups(above, layout.header))


def _with_trial_numbers_alone(rows: Sequence[Row]) -> Layout | None:
    """The layout of a sheet that names its runs by their trial numbers, and gives no orders."""
    for header, body in _possible_headers(rows):
        if len(header.cells) > 1 and trial_column(header) is not None:
            return Layout(header, body, [])
    return None


def _with_wrong_orders(rows: Sequence[Row]) -> Layout | None:
    """The layout of a sheet with a column that is named for orders and holds none. Each row then gets its own error."""
    for header, body in _possible_headers(rows):
        columns = columns_named_order(header)
        if len(header.cells) > 1 and columns:
            return Layout(header, body, columns[:1])
    return None
