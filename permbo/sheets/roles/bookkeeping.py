"""Columns that keep the books: counters, identifiers and dates. None of them is a result unless the user says so."""

import itertools
import re
from collections.abc import Sequence

from permbo._support.dates import readings
from permbo.sheets.cells import folded
from permbo.sheets.table.headings import BOOKKEEPING, has_word, heading, is_identifier, is_measure, word_set
from permbo.sheets.table.layout import Layout

_DATE_WORDS = word_set("date datum fecha timestamp datetime 日期 日付")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")  # As in 20260302.
#: What may name a block, the likeliest to shift results first.
_BLOCK_KINDS = ("block", "plate", "day", "date", "session", "batch", "week")


def holds_dates(layout: Layout, column: int) -> bool:
    """Whether the column is named as a date, or holds mostly dates and is not named as a result."""
    name = layout.header[column]
    if has_word(name, _DATE_WORDS):
        return True
    if is_measure(name):
        return False
    cells = layout.filled(column)
    dates = [cell for cell in cells if readings(cell) or _COMPACT_DATE.fullmatch(cell)]
    return 2 * len(dates) > len(cells)


def counts_rows(layout: Layout, column: int) -> bool:
    """Whether the column's whole numbers mostly go up by one from row to row, and it is not named as a result."""
    if is_measure(layout.header[column]):
        return False
    cells = [folded(cell) for cell in layout.filled(column)]
    if len(cells) < 2 or not all(cell.isdecimal() for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    is_shuffled_count = len(numbers) > 3 and sorted(numbers) == list(range(1, len(numbers) + 1))
    if is_shuffled_count:
        return True
    if len(numbers) == 2 and numbers[0] > 1:  # Two results may be one apart by chance.
        return False
    rises = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    return min(rises) > 0 and 3 * rises.count(1) >= 2 * len(rises)


def keeps_books(layout: Layout, column: int) -> bool:
    """Whether the column is a counter, an identifier, a date or the like, by its name or by its cells."""
    name = layout.header[column]
    if layout.has_header and (heading(name).words in BOOKKEEPING or is_identifier(name)):
        return True
    return holds_dates(layout, column) or counts_rows(layout, column)


def mark_name(layout: Layout, column: int) -> str | None:
    """The name under which the column's cells tell one measurement from an equal one, or None if they do not."""
    if holds_dates(layout, column):
        return "date"
    name = layout.header[column]
    words = heading(name).words
    may_be_a_counter = bool(name) and words not in BOOKKEEPING
    if is_identifier(name) or (may_be_a_counter and counts_rows(layout, column)):
        return words or "number"
    return None


def block_columns(layout: Layout, free: Sequence[int]) -> list[int]:
    """The columns that name a day or a plate, the likeliest to shift results first."""
    kinds = {}
    for column in free:
        name = layout.header[column]
        if holds_dates(layout, column):
            kinds[column] = "date"
        elif is_identifier(name):
            kinds[column] = heading(name).words.partition(" ")[0]
    return [column for kind in _BLOCK_KINDS for column in kinds if kinds[column] == kind]
