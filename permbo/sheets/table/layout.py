"""Where a sheet's orders are, and tests of what its columns hold."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from permbo.sheets.cells import Cell, Labels, Row, counted_from, folded, is_missing, split_order
from permbo.sheets.table.headings import heading

#: The number of rows, from the first, by which a column is judged.
SAMPLED_ROWS = 50
_ARROW = re.compile(r"\w\s*(-*>|=>|→)\s*\w")
_POSITION_WORD = re.compile(r"^(?:pos|position|rank)(?: of |[ _.:]+(?!\d))|[ _.]+\(?(?:pos|position|rank)\)?$", re.I)


@dataclass(frozen=True)
class Layout:
    """A table, and where its orders are.

    Attributes:
        header: the names of the columns. It has no cells if the sheet has no header.
        body: the rows below the header.
        columns: one for each step or component, one for the whole order, or none if rows have only trial numbers.
        meaning: "order" if cells name the component at each step, "positions" if they give the step of each
            component, or None if the sheet does not tell.
        components: the component of each column, if the header can be read as naming them.
    """

    header: Row
    body: Sequence[Row]
    columns: Sequence[int]
    meaning: str | None = "order"
    components: Sequence[str] = ()

    @property
    def has_header(self) -> bool:
        return bool(self.header.cells)

    def filled(self, column: int) -> list[Cell]:
        """The cells of a column that are neither blank nor marked as missing."""
        return [row[column] for row in self.body if not is_missing(row[column])]

    def agreement(self, labels: Labels | None) -> float:
        """The share of the first rows that are orders of the same things. It tells the right delimiter."""
        runs = [row_steps(row, self.columns, labels) for row in self.body[:SAMPLED_ROWS]]
        if not runs:
            return 0.0
        if labels and labels.for_sequences:
            return sum(is_order(steps, labels) for steps in runs) / len(runs)
        if labels:
            orders = [steps for steps in runs if len(steps) > 1 and is_order(steps, labels)]
        else:
            orders = [steps for steps in runs if may_be_order(steps)]
        return most_alike(orders) / len(runs)


def most_alike(orders: Iterable[Sequence[str]]) -> int:
    """The greatest number of orders that have the same set of components."""
    counts = Counter(frozenset(map(folded, steps)) for steps in orders)
    return max(counts.values(), default=0)


def row_steps(row: Row, columns: Sequence[int], labels: Labels | None) -> list[str]:
    """The text of each step of a row's order, which is in one column or in one for each step."""
    steps: list[str] = [row[column] for column in columns]
    if len(steps) == 1:
        steps = split_order(steps[0], labels)
    if labels:
        return labels.without_padding(steps)
    return steps


def without_position_word(name: str) -> str:
    """The component in a name such as "pos_A" or "A (rank)"."""
    return _POSITION_WORD.sub("", name)


def numbered_alike(header: Row, columns: Sequence[int]) -> bool:
    """Whether the names differ only in numbers that count up, as x1, x2 and x3 do."""
    names = [heading(header[column]) for column in columns]
    same_words = len({name.words for name in names}) == 1
    return same_words and counted_from(str(name.number) for name in names) is not None


def positional(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether the cells are mostly small whole numbers, which could be positions."""
    cells = [folded(row[column]) for row in rows[:SAMPLED_ROWS] for column in columns if row[column]]
    small = [cell for cell in cells if cell.isdecimal() and int(cell) <= len(columns)]
    return 2 * len(small) > len(cells)


def may_be_order(steps: Sequence[str]) -> bool:
    """Whether there are several steps and none is blank, which is all that one can ask without the labels."""
    return len(steps) > 1 and all(steps)


def is_order(steps: Sequence[str], labels: Labels) -> bool:
    """Whether the steps are a run of these labels, or as many numbers that count up in some order."""
    if labels.for_sequences:
        steps = labels.without_padding(steps)
        return bool(steps) and all(map(labels.has, steps))
    if len(steps) != len(labels.labels):
        return False
    return labels.count(steps) == len(steps) or counted_from(steps) is not None


def holds_orders(rows: Sequence[Row], column: int, labels: Labels | None) -> bool:
    """Whether a column has a whole order in each cell, though some may be mistyped."""
    orders = [split_order(row[column], labels) for row in rows[:SAMPLED_ROWS] if row[column]]
    if labels:
        by_chance = 1 + len(orders) // 10  # So many labels may turn up in a cell of other text.
        below_the_heading = orders[1:9] or orders  # A heading such as "date" has the letters D, A and E.
        has_near_orders = any(labels.count(steps) > by_chance for steps in below_the_heading)
        return has_near_orders or any(is_order(steps, labels) for steps in orders[:9])
    by_components = defaultdict(list)
    for steps in orders:
        if len(set(steps)) == len(steps) > 1:
            by_components[frozenset(map(folded, steps))].append(tuple(steps))
    alike = max(by_components.values(), key=len, default=[])
    # A constant such as "p1" is no order of p and 1. One such as "A > B" is an order all the same.
    varies = len(set(alike)) > 1
    has_arrows = any(_ARROW.search(row[column]) for row in rows[:SAMPLED_ROWS])
    return (varies or has_arrows) and 2 * len(alike) > len(orders)
