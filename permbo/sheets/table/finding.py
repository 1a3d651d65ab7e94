"""Finding a sheet's header, and the columns that hold its orders."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from permbo.errors import PermboError
from permbo.sheets.cells import PREAMBLE, Cell, Labels, Row, counted_from, folded, is_number
from permbo.sheets.table.by_content import by_content
from permbo.sheets.table.headings import PLANNED, chosen_columns, heading, trial_column, unit
from permbo.sheets.table.layout import OF_COMPONENT, Layout, holds_orders, positional
from permbo.sheets.table.stacking import with_groups

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth".split()  # noqa: SIM905
_STEP = {"step", "pos", "position", "stage", "slot", "order", "addition"}
_ORDER = {"order", "sequence", "seq", "ordering", "permutation", "order of addition", "addition order"}


def _step_columns(header: Row, body: Sequence[Row], labels: Labels | None) -> list[int]:
    families: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for column, text in enumerate(header.cells):
        words, number = heading(text)
        if re.search(r"\d(st|nd|rd|th)\b", folded(text)) and number:
            families[""].append((number, column))
        elif ordinal := next((word for word in words.split() if word in _ORDINALS), None):
            families[""].append((_ORDINALS.index(ordinal) + 1, column))
        elif words in ("last", "last step", "final step"):
            families[""].append((math.inf, column))
        elif re.sub(f"^({PLANNED}) ", "", words) in _STEP and number is not None:
            families[words].append((number, column))
    # Ordinals may as well head "first result" and "second result", so their cells must be orders.
    agreement = Layout(header, body, [column for _, column in families[""]]).agreement(labels)
    if agreement <= (0 if labels else 1 / max(len(body[:50]), 1)):
        del families[""]
    found = []
    for family in families.values():
        columns = [column for _, column in sorted(family)]
        if len(dict(family)) == len(family):
            found.append(columns)
        else:  # "step 1 (min)" stands beside "step 1".
            found += [[c for c in columns if unit(header[c]) == x] for x in sorted({unit(header[c]) for c in columns})]
    found = [
        columns
        for columns in found
        if len(columns) > 1 or (columns and labels and labels.steps and heading(header[columns[0]])[1] == 1)
    ]
    found = [columns for columns in found if labels and len(columns) == labels.width] or found
    return max(found, key=lambda columns: (len(columns), Layout(header, body, columns).agreement(labels)), default=[])


def _by_names(header: Row, body: Sequence[Row], labels: Labels | None) -> Layout | None:
    if columns := _step_columns(header, body, labels):
        named = labels and labels.count(header[c] for c in columns) == len(labels.labels)
        if not named:  # Components may be called "Step 1" or "first" themselves.
            return Layout(header, body, columns)
    named_order = [c for c, text in enumerate(header.cells) if heading(text)[0] in _ORDER]
    if singles := [Layout(header, body, [c]) for c in named_order if holds_orders(body, c, labels)]:
        return singles[0]
    if labels is None:
        return None
    for names in ([OF_COMPONENT.sub("", text) for text in header.cells], header.cells):
        columns = [c for c, name in enumerate(names) if labels.count([name])]
        components = [names[c] for c in columns]
        if len(columns) == labels.count(components) == len(labels.labels) and positional(body, columns):
            plain = counted_from(header[c] for c in columns) is not None
            beside = [text for c, text in enumerate(header.cells) if text and c not in columns]
            if not plain or not all(map(is_number, beside)):  # Otherwise this row is a run.
                return Layout(header, body, columns, None if plain else "positions", components)
    return None


def _as_named(rows: Sequence[Row], labels: Labels | None, names: Sequence[str]) -> Layout | None:
    """With the columns that the user has named."""
    for index, header in _headers(rows):
        with suppress(PermboError):
            columns = chosen_columns(header, names, "order")
            components = [OF_COMPONENT.sub("", header[c]) for c in columns]
            if labels and labels.count(components) == len(columns) > 1 and positional(rows[index + 1 :], columns):
                return Layout(header, rows[index + 1 :], columns, "positions", components)
            return Layout(header, rows[index + 1 :], columns)
    return None


def _headers(rows: Sequence[Row]) -> Iterator[tuple[int, Row]]:
    return ((i, with_groups(rows[i - 1] if i else None, row)) for i, row in enumerate(rows[:PREAMBLE]))


def find_layout(rows: Sequence[Row], labels: Labels | None, order: Sequence[str] = ()) -> Layout | None:
    """By the names in the header if they tell, and else by the cells. `labels` is None without a study."""
    if order:
        return _as_named(rows, labels, order)
    for index, row in _headers(rows):
        body, headers = rows[index + 1 :], [row]
        if 2 * sum(len(x.cells) == len(row.cells) + 1 for x in body) > len(body):
            headers.append(Row(row.number, [Cell(), *row.cells]))  # R gives the column of row names no header cell.
        if layouts := [layout for header in headers if (layout := _by_names(header, body, labels))]:
            return max(layouts, key=lambda layout: layout.agreement(labels))
    if rows and (layout := by_content(rows, labels)):
        above = next((row for row in rows[:PREAMBLE] if row.number == layout.header.number - 1), None)
        return replace(layout, header=with_groups(above, layout.header))
    for index, row in _headers(rows if labels else ()):
        if trial_column(row) is not None and len(row.cells) > 1:
            return Layout(row, rows[index + 1 :], [])
    for index, row in _headers(rows if labels else ()):  # A column that is named for orders, and whose cells are wrong.
        if columns := [c for c, text in enumerate(row.cells) if heading(text)[0] in _ORDER and len(row.cells) > 1]:
            return Layout(row, rows[index + 1 :], columns[:1])
    return None
