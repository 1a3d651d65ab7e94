"""Where a sheet's orders are, and tests of what its columns hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from permbo.sheets.cells import Cell, Labels, Row, counted_from, folded, is_missing, split_order
from permbo.sheets.table.headings import heading

OF_COMPONENT = re.compile(r"^(?:pos|position|rank)(?: of |[ _.:]+(?!\d))|[ _.]+\(?(?:pos|position|rank)\)?$", re.I)


@dataclass(frozen=True)
class Layout:
    """Where the orders are. `columns` is one for each step or component, one in all, or none beside trial numbers.

    `meaning` is "order", "positions", or None where the sheet does not tell. `components` names the component
    of each column, if the header can be read so.
    """

    header: Row
    body: Sequence[Row]
    columns: Sequence[int]
    meaning: str | None = "order"
    components: Sequence[str] = ()

    def filled(self, column: int) -> list[Cell]:
        return [row[column] for row in self.body if not is_missing(row[column])]

    def agreement(self, labels: Labels | None) -> float:
        """The share of the first rows that are orders of the same things. It tells the right delimiter."""
        rows = [row_steps(row, self.columns, labels) for row in self.body[:50]]
        if labels and labels.steps:
            return sum(is_order(x, labels) for x in rows) / max(len(rows), 1)
        whole = [x for x in rows if len(x) > 1 and (is_order(x, labels) if labels else all(x))]
        sets = Counter(frozenset(map(folded, x)) for x in whole)
        return max(sets.values(), default=0) / max(len(rows), 1)


def row_steps(row: Row, columns: Sequence[int], labels: Labels | None) -> list[str]:
    steps = split_order(row[columns[0]], labels) if len(columns) == 1 else [row[c] for c in columns]
    return labels.taken(steps) if labels else list(steps)


def numbered_alike(header: Row, columns: Sequence[int]) -> bool:
    """Whether the names differ only in numbers that count up, as x1, x2 and x3 do."""
    words, numbers = zip(*(heading(header[c]) for c in columns), strict=True)
    return len(set(words)) == 1 and counted_from(map(str, numbers)) is not None


def positional(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether the cells are mostly small whole numbers, which could be positions."""
    cells = [folded(row[c]) for row in rows[:50] for c in columns if row[c]]
    return 2 * sum(x.isdecimal() and int(x) <= len(columns) for x in cells) > len(cells)


def is_order(steps: Sequence[str], labels: Labels) -> bool:
    if labels.steps:
        return bool(taken := labels.taken(steps)) and all(labels.count([step]) for step in taken)
    numeric = counted_from(steps) is not None
    return len(steps) == len(labels.labels) and (numeric or labels.count(steps) == len(steps))


def holds_orders(rows: Sequence[Row], column: int, labels: Labels | None) -> bool:
    orders = [split_order(row[column], labels) for row in rows[:50] if row[column]]
    if labels:
        return any(is_order(steps, labels) or labels.count(steps) > 1 + len(orders) // 10 for steps in orders[:9])
    sets = Counter(frozenset(map(folded, steps)) for steps in orders if len(set(steps)) == len(steps) > 1)
    return len(set(map(tuple, orders))) > 1 and 2 * max(sets.values(), default=0) > len(orders)
