"""Finding the orders in a sheet whose header does not name them."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

from permbo.sheets.cells import PREAMBLE, Labels, Row, counted_from, folded, is_number
from permbo.sheets.table.headings import BOOKKEEPING, RESPONSE, heading, is_identifier
from permbo.sheets.table.layout import (
    OF_COMPONENT,
    Layout,
    holds_orders,
    is_order,
    numbered_alike,
    positional,
    row_steps,
)

_POSITION_OF = re.compile(r"(drug|component|reagent|compound|job|order of)[ _.]+\*|\*[ _.(]+(order|step)\)?")


def _span(rows: Sequence[Row], labels: Labels | None) -> list[int]:
    """The neighbouring columns in which most rows hold the same things in different orders."""
    sample, width = rows[-20:], max(len(row.cells) for row in rows)
    if labels and labels.steps:  # Runs of any length: the columns that hold labels, unless those could be any number.
        named = [[labels.count([row[c]]) and not is_number(row[c]) for row in sample if row[c]] for c in range(width)]
        runs = [list(run) for holds, run in groupby(range(width), lambda c: 3 * sum(named[c]) > len(named[c])) if holds]
        return max((run for run in runs if len(run) > 1), key=len, default=[])
    if labels:
        spans = [list(range(c, c + len(labels.labels))) for c in range(width - len(labels.labels) + 1)]
        hits = [sum(is_order([row[c] for c in span], labels) for row in sample) for span in spans]
        return spans[hits.index(max(hits))] if any(hits) else []
    varies = [len({folded(row[c]) for row in sample[len(sample) > 3 :]}) > 1 for c in range(width)]
    best: list[int] = []
    for start in filter(varies.__getitem__, range(width)):
        sums = [0] * len(sample)
        for end in range(start, width):
            sums = [total + hash(folded(row[end])) for total, row in zip(sums, sample, strict=True)]
            agree = max(Counter(sums).values())
            if varies[end] and end - start >= max(len(best), 1) and agree > 1 and 2 * agree >= len(sample):
                best = list(range(start, end + 1))
    return best


def _single(rows: Sequence[Row], labels: Labels | None) -> list[int]:
    """The column with the most orders in its cells. An identifier such as 123 is no order of 1, 2 and 3."""

    def identifies(c: int) -> bool:
        return is_number(sample[-1][c]) and (
            bool(labels and labels.steps) or any(is_identifier(x[c]) for x in rows[:PREAMBLE])
        )

    def merit(c: int) -> tuple[float, bool]:
        return Layout(Row(0, []), sample, [c]).agreement(labels), not is_number(sample[-1][c])

    sample, width = rows[-20:], max(len(row.cells) for row in rows)
    found = [c for c in range(width) if holds_orders(sample, c, labels) and not identifies(c)]
    return [max(found, key=merit)] if found else []


def _with_constant_ends(columns: list[int], header: Row, body: Sequence[Row]) -> list[int]:
    """A component that a rule keeps first or last never varies. Its column is told by being like the others."""

    def alike(c: int) -> bool:
        if c < 0 or len({folded(row[c]) for row in body}) != 1 or not body[0][c]:
            return False
        steps, names = [body[0][k] for k in columns], {heading(header[k])[0] for k in columns}
        if header.cells and (len(names) == 1 or not is_number(steps[0])):
            return heading(header[c])[0] in names
        if header.cells and heading(header[c])[0] in BOOKKEEPING | RESPONSE:
            return False
        return counted_from([*steps, body[0][c]]) is not None if is_number(steps[0]) else not is_number(body[0][c])

    while alike(columns[0] - 1):
        columns = [columns[0] - 1, *columns]
    while alike(columns[-1] + 1):
        columns = [*columns, columns[-1] + 1]
    return columns


def _mentioned(names: Sequence[str], labels: Labels) -> tuple[list[str], str | None]:
    """The label in each name, if all have one pattern. "Drug A" holds a position, but "dose A" may hold anything."""
    patterns: dict[str, list[str]] = defaultdict(list)
    for name in map(folded, names):
        for label in map(str, labels.labels):
            if folded(label) in name and (at := re.search(rf"(?<![^\W_]){re.escape(folded(label))}(?![^\W_])", name)):
                patterns[f"{name[: at.start()]}*{name[at.end() :]}"].append(label)
    for pattern, found in patterns.items():
        if len(set(found)) == len(found) == len(names) and counted_from(found) is None:  # "Drug 1" may be a step.
            return found, "positions" if _POSITION_OF.fullmatch(pattern) else None
    return [], None


def by_content(rows: Sequence[Row], labels: Labels | None) -> Layout | None:
    width = max(len(row.cells) for row in rows)
    columns = _span(rows, labels) or _single(rows, labels)
    if not columns:
        return None

    def steps(row: Row) -> list[str]:
        return row_steps(row, columns, labels)

    usual = Counter(frozenset(map(folded, steps(row))) for row in rows[-20:]).most_common(1)[0][0]
    known = labels or Labels(list(usual))
    # The data starts at the first row that is mostly components, even if it is no valid order.
    start = next((i for i, row in enumerate(rows) if is_order(steps(row), known)), 0)
    while start and not known.steps and 2 * sum(folded(x) in usual for x in steps(rows[start - 1])) > len(usual):
        start -= 1
    # Numbers that count up, beside a word where the rows below have numbers, are a header and no run.
    first, below = rows[start], rows[start + 1 : start + 2]
    if counted_from(steps(first)) is not None and sorted(steps(first), key=lambda x: int(folded(x))) == steps(first):
        start += any(x.isalpha() and is_number(row[c]) for row in below for c, x in enumerate(first.cells))
    # A row with numbers where the runs have their results is a run too, such as a control.
    results = [c for c in range(width) if c not in columns and start < len(rows) and is_number(rows[start][c])]
    while start and results and all(is_number(rows[start - 1][c]) for c in results):
        start -= 1
    if start > 1 and not any(rows[start - 1][c] and not rows[start - 1][c].copied for c in columns):
        # Units or replicates' names may stand between the header and the runs.
        start -= all(rows[start - 2][c] for c in columns) and sum(map(bool, rows[start - 2].cells)) > 1
    header = rows[start - 1] if start and all(rows[start - 1][c] for c in columns) else Row(0, [])
    if not labels and len(columns) > 1:
        columns = _with_constant_ends(columns, header, rows[start:])
    if numbered_alike(header, columns):
        columns.sort(key=lambda c: heading(header[c])[1] or 0)
    names = [OF_COMPONENT.sub("", header[c]) for c in columns]
    if len(columns) == 1:
        doubtful = re.search("position|rank", folded(header[columns[0]])) and all(map(is_number, usual))
        return Layout(header, rows[start:], columns, None if doubtful else "order")
    if not positional(rows[start:], columns):
        return Layout(header, rows[start:], columns)
    if labels:
        components, meaning = _mentioned(names, labels)
        return Layout(header, rows[start:], columns, meaning, components)
    # Without a study, names such as Buffer and Enzyme above numbers are components. X1 and X2 may be steps.
    named = len(set(names)) == len(names) and len({heading(x)[0] for x in names}) > 1
    return Layout(header, rows[start:], columns, "positions" if named else None, names if named else ())
