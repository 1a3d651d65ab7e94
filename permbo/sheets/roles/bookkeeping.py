"""Columns that keep the books: counters, identifiers and dates. None of them is a result unless the user says so."""

import itertools
import re
from collections.abc import Sequence

from permbo._support.dates import readings
from permbo.sheets.cells import folded
from permbo.sheets.table.headings import BOOKKEEPING, heading, is_identifier, is_measure
from permbo.sheets.table.layout import Layout

_DATES = {"date", "datum", "fecha", "timestamp", "datetime", "日期", "日付"}


def holds_dates(layout: Layout, column: int) -> bool:
    cells = layout.filled(column)
    dated = [x for x in cells if readings(x) or re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", x)]
    named = _DATES.intersection(heading(layout.header[column])[0].split())
    return bool(named) or (2 * len(dated) > len(cells) and not is_measure(layout.header[column]))


def counts_rows(layout: Layout, column: int) -> bool:
    """Whether its whole numbers mostly go up by one from row to row, and its name is not that of a measurement."""
    cells = [folded(cell) for cell in layout.filled(column)]
    if is_measure(layout.header[column]) or len(cells) < 2 or not all(x.isdecimal() for x in cells):
        return False
    numbers = list(map(int, cells))
    if len(numbers) > 3 and sorted(numbers) == list(range(1, len(numbers) + 1)):
        return True
    steps = [b - a for a, b in itertools.pairwise(numbers)]
    return min(steps) > 0 and 3 * steps.count(1) >= 2 * len(steps) and (len(numbers) > 2 or numbers[0] <= 1)


def keeps_books(layout: Layout, column: int) -> bool:
    name = layout.header[column]
    by_name = bool(layout.header.cells) and (heading(name)[0] in BOOKKEEPING or is_identifier(name))
    return by_name or holds_dates(layout, column) or counts_rows(layout, column)


def mark_name(layout: Layout, column: int) -> str | None:
    """The name under which the column's cells tell one measurement from an equal one, if they do."""
    name = layout.header[column]
    if holds_dates(layout, column):
        return "date"
    if is_identifier(name) or (name and heading(name)[0] not in BOOKKEEPING and counts_rows(layout, column)):
        return heading(name)[0] or "number"
    return None


def block_columns(layout: Layout, free: Sequence[int]) -> list[int]:
    """The columns that name a day or a plate, the likeliest to shift results first."""
    named = {c: heading(layout.header[c])[0].partition(" ")[0] for c in free if is_identifier(layout.header[c])}
    kinds = {c: "date" if holds_dates(layout, c) else named.get(c) for c in free}
    return [
        c for kind in ("block", "plate", "day", "date", "session", "batch", "week") for c in free if kinds[c] == kind
    ]
