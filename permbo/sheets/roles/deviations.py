"""Sheets that give a run's order twice: as it was planned, and as it was run."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from permbo.sheets.cells import Labels, Row, folded, is_number
from permbo.sheets.table.headings import ACTUAL, heading
from permbo.sheets.table.layout import Layout, is_order, row_steps

_ACTUAL, _ORDER = f"({ACTUAL})", r"(order|order of addition|sequence|step)"
_AS_PLANNED = {"", "-", "same", "as planned", "ok", "na", "n/a"}


def _words(name: str) -> str:
    return heading(re.sub(r"[()]", " ", name))[0]


def as_run(header: Row, columns: Sequence[int]) -> bool:
    """Whether the columns are headed as the order that was really run."""
    return bool(re.fullmatch(rf"({_ORDER} ?)?{_ACTUAL}( ?{_ORDER})?", _words(header[columns[0]])))


def filled_in(row: Row, columns: Sequence[int]) -> bool:
    return any(folded(row[c]) not in _AS_PLANNED for c in columns)


def _is_second_order(layout: Layout, columns: list[int], labels: Labels) -> bool:
    """Counts and scores often form an order by chance, so numbers need a name that says so."""
    words = _words(layout.header[columns[0]])
    rows = [row for row in layout.body if filled_in(row, columns)]
    orders = [row for row in rows if is_order(row_steps(row, columns, labels), labels)]
    if as_run(layout.header, columns) and re.search(_ORDER, words):
        return True
    if re.fullmatch(rf"{_ACTUAL}|plan|planned|(planned )?{_ORDER}", words):
        return 2 * len(orders) > len(rows)
    cells = [row[columns[0]] for row in orders if len(columns) == 1]
    return 2 * sum(not (x.isalnum() or is_number(x)) for x in cells) > len(layout.body)


def other_orders(layout: Layout, labels: Labels, taken: Collection[int]) -> list[list[int]]:
    """The other columns with an order in each cell, and the other sets of columns with a step in each."""
    header, families = layout.header, defaultdict(list)
    free = [c for c, name in enumerate(header.cells) if name and c not in (*layout.columns, *taken)]
    for column in sorted(free, key=lambda c: heading(header[c])[1] or 0):
        families[_words(header[column])].append(column)
    whole = [x for x in families.values() if len(x) == labels.width]
    single = [[c] for x in families.values() if len(x) != labels.width for c in x]
    return [columns for columns in whole + single if _is_second_order(layout, columns, labels)]
