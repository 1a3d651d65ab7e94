"""Sheets that give a run's order twice: as it was planned, and as it was run."""

import re
from collections import defaultdict

from permbo.sheets.cells import Labels, folded
from permbo.sheets.files import Row
from permbo.sheets.headings import heading
from permbo.sheets.layout import Layout, is_order, row_steps


def as_run(header: Row, columns: list[int]) -> bool:
    """Whether the columns are headed as the order that was really run."""
    return bool(re.search(r"(?<![a-z])(actual|actually|as[ _]run|performed)(?![a-z])", folded(header[columns[0]])))


def other_orders(layout: Layout, labels: Labels) -> list[list[int]]:
    """The other columns with an order in each cell, and the other sets of columns with a step in each."""
    header, families = layout.header, defaultdict(list)
    free = sorted(set(range(len(header.cells))) - set(layout.columns), key=lambda c: heading(header[c])[1] or 0)
    for column in free:
        if header[column]:
            families[heading(header[column])[0]].append(column)
    found = []
    for words, family in families.items():
        about_orders = re.search(r"\b(order|sequence|step|plan|planned)\b", words)
        for columns in [family] if len(family) == len(labels.labels) else [[c] for c in family]:
            filled = [row_steps(row, columns, labels) for row in layout.body if any(row[c] for c in columns)]
            orders = [steps for steps in filled if is_order(steps, labels)]
            # Digits that happen to form an order are more likely a measurement, unless the name says otherwise.
            named = about_orders or as_run(header, columns)
            plausible = named or not all(x.isdecimal() for steps in orders for x in steps)
            if (orders and plausible) or (about_orders and as_run(header, columns)):
                found.append(columns)
    return found
