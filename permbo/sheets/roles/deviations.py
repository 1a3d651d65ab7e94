"""Sheets that give a run's order twice: as it was planned, and as it was run."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache

from permbo.sheets.cells import Labels, Row, folded, is_number
from permbo.sheets.table.headings import ACTUAL, heading
from permbo.sheets.table.layout import Layout, is_order, row_steps

_ORDER = "(order|order of addition|sequence|step)"
_AS_RUN = re.compile(rf"({_ORDER} ?)?({ACTUAL})( ?{_ORDER})?")
_MAY_NAME_AN_ORDER = re.compile(rf"{ACTUAL}|plan|planned|(planned )?{_ORDER}")
_AS_PLANNED = {"", "-", "same", "as planned", "ok", "na", "n/a"}


@lru_cache(maxsize=1024)
def _words(name: str) -> str:
    """The words of a column's name, those in brackets included, as in "order (actual)"."""
    return heading(re.sub(r"[()]", " ", name)).words


def as_run(header: Row, columns: Sequence[int]) -> bool:
    """Whether the columns are headed as the order that was really run."""
    return bool(_AS_RUN.fullmatch(_words(header[columns[0]])))


def filled_in(row: Row, columns: Sequence[int]) -> bool:
    """Whether the row has more in these columns than blanks, or words such as "as planned"."""
    return any(folded(row[column]) not in _AS_PLANNED for column in columns)


def other_orders(layout: Layout, labels: Labels, taken: Collection[int]) -> list[list[int]]:
    """The other columns with an order in each cell, and the other sets of columns with a step in each."""
    header = layout.header
    free = [column for column in header.filled_columns() if column not in layout.columns and column not in taken]
    free.sort(key=lambda column: heading(header[column]).number or 0)
    families = defaultdict(list)
    for column in free:
        families[_words(header[column])].append(column)
    with_steps = []
    single = []
    for columns in families.values():
        if len(columns) == labels.width:
            with_steps.append(columns)
        else:
            single += [[column] for column in columns]
    return [columns for columns in with_steps + single if _is_second_order(layout, columns, labels)]


def _is_second_order(layout: Layout, columns: list[int], labels: Labels) -> bool:
    """Whether the columns hold orders. Counts and scores often form one by chance, so they need a name that says so."""
    words = _words(layout.header[columns[0]])
    if as_run(layout.header, columns) and re.search(_ORDER, words):
        return True

    def count_orders(rows: list[Row]) -> int:
        return sum(is_order(row_steps(row, columns, labels), labels) for row in rows)

    filled = [row for row in layout.body if filled_in(row, columns)]
    if _MAY_NAME_AN_ORDER.fullmatch(words):
        return 2 * count_orders(filled) > len(filled)
    if len(columns) > 1:
        return False
    with_separators = [row for row in filled if _has_separators(row[columns[0]])]
    return 2 * count_orders(with_separators) > len(layout.body)


def _has_separators(cell: str) -> bool:
    return not cell.isalnum() and not is_number(cell)
