"""Comment lines, which programs write above, below and among the rows of a table."""

import re
from collections import Counter
from collections.abc import Sequence

from permbo.sheets.cells import Row, is_number

#: How a comment begins if it may run on over several cells. "#", "#1" and "# of runs" are names, and no comments.
_COMMENT = re.compile(r"//|##|#\s+(?!of\b)")
#: How a comment begins if it stands alone in its row.
_LONE_COMMENT = re.compile(r"[#%;!]|--|/\*")


def without_comments(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The rows of the table, and the comments. A header that is written as a comment stays in the table."""
    comments = {row.number: row for row in rows if _is_marked(row)}
    if not comments:
        return list(rows), []
    plain = [row for row in rows if row.number not in comments]
    runs_are_marked = any(map(_has_number, comments.values())) and not any(map(_has_number, plain))
    if len(plain) < 2 or runs_are_marked:  # The mark is part of each run's name, or of its first label.
        return list(rows), []
    if header := _marked_header(rows, plain):
        del comments[header.number]
    return [row for row in rows if row.number not in comments], list(comments.values())


def _is_marked(row: Row) -> bool:
    if _COMMENT.match(row[0]):
        return True
    if len(row.cells) == 1:
        return bool(_LONE_COMMENT.match(row[0]))
    is_indented = not any(row.cells[:-1])
    return is_indented and bool(_COMMENT.match(row.cells[-1]))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _marked_header(rows: Sequence[Row], plain: Sequence[Row]) -> Row | None:
    """The last comment above the runs that names all their columns, as NumPy writes it, if no other row does."""
    widths = Counter(len(row.cells) for row in plain)
    width = max(widths, key=widths.__getitem__)

    def names_all(row: Row) -> bool:
        return len(row.cells) >= width > 1 and all(row.cells[1:]) and not _has_number(row)

    first = next(row for row in plain if len(row.cells) >= width)
    if names_all(first) and any(map(_has_number, plain)):
        return None
    above = [row for row in rows if row.number < first.number and _is_marked(row) and names_all(row)]
    return above[-1] if above else None
