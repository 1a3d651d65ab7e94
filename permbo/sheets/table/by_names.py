"""Finding the orders in a sheet whose header names them."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from permbo.sheets.cells import Labels, Row, counted_from, folded
from permbo.sheets.cells.states import is_result
from permbo.sheets.table.headings import PLANNED, heading, unit, word_set
from permbo.sheets.table.layout import SAMPLED_ROWS, Layout, holds_orders, positional, without_position_word
from permbo.sheets.table.sequences import column_holds_sequences

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth".split()  # noqa: SIM905
_ORDINAL_NUMBER = re.compile(r"\d(st|nd|rd|th)\b")
_PLANNED_PREFIX = re.compile(f"^({PLANNED}) ")
_STEP = word_set("step pos position stage slot order addition")
_ORDER = {"order", "sequence", "seq", "ordering", "permutation", "order of addition", "addition order"}

#: Columns with like names, each as the number of its step and its own number in the sheet.
_Family = list[tuple[float, int]]


def by_names(header: Row, body: Sequence[Row], labels: Labels | None) -> Layout | None:
    """The layout under a header that names steps, an order or the components. None under any other row."""
    columns = _step_columns(header, body, labels)
    # Components may be called "Step 1" or "first" themselves.
    are_components = labels and labels.count(header[column] for column in columns) == len(labels.labels)
    if columns and not are_components:
        return Layout(header, body, columns)
    for column in columns_named_order(header):
        if holds_orders(body, column, labels) or (labels is None and column_holds_sequences(body, column)):
            return Layout(header, body, [column])
    if labels is None:
        return None
    bare_names = [without_position_word(name) for name in header.cells]
    return _by_components(header, body, labels, bare_names) or _by_components(header, body, labels, header.cells)


def columns_named_order(header: Row) -> list[int]:
    """The columns with a name such as "order" or "sequence"."""
    return [column for column, name in enumerate(header.cells) if heading(name).words in _ORDER]


def _step_columns(header: Row, body: Sequence[Row], labels: Labels | None) -> list[int]:
    """The columns with names such as "step 1" or "2nd", in the order of their steps."""
    ordinals, families = _step_families(header)
    if not _ordinals_head_orders(header, body, ordinals, labels):
        families = [family for family in families if family is not ordinals]
    candidates = [columns for family in families for columns in _split_by_unit(header, family)]
    candidates = [columns for columns in candidates if _are_enough(header, columns, labels)]
    if labels:
        candidates = [columns for columns in candidates if len(columns) == labels.width] or candidates

    def merit(columns: list[int]) -> tuple[int, float]:
        return len(columns), Layout(header, body, columns).agreement(labels)

    return max(candidates, key=merit, default=[])


def _step_families(header: Row) -> tuple[_Family, list[_Family]]:
    """The family of ordinals, and all families, that one included."""
    families: dict[str, _Family] = defaultdict(list)
    for column, name in enumerate(header.cells):
        words, number = heading(name)
        ordinal = _ordinal(name)
        if ordinal is not None:
            families["ordinals"].append((ordinal, column))
        elif number is not None and _PLANNED_PREFIX.sub("", words) in _STEP:
            families[words].append((number, column))
    return families.get("ordinals", []), list(families.values())


def _ordinal(name: str) -> float | None:
    """The step that a name such as "2nd", "third drug" or "last" means."""
    words, number = heading(name)
    if number and _ORDINAL_NUMBER.search(folded(name)):
        return number
    for word in words.split():
        if word in _ORDINALS:
            return _ORDINALS.index(word) + 1
    if words in ("last", "last step", "final step"):
        return math.inf
    return None


def _ordinals_head_orders(header: Row, body: Sequence[Row], ordinals: _Family, labels: Labels | None) -> bool:
    """Ordinals may as well head "first result" and "second result", so their cells must be orders."""
    if not ordinals or not body:
        return False
    agreement = Layout(header, body, [column for _, column in ordinals]).agreement(labels)
    if labels:
        return agreement > 0
    one_row = 1 / len(body[:SAMPLED_ROWS])  # Without labels, any row agrees with itself.
    return agreement > one_row


def _split_by_unit(header: Row, family: _Family) -> list[list[int]]:
    """The family's columns by step. Where "step 1 (min)" stands beside "step 1", one list for each unit."""
    columns = [column for _, column in sorted(family)]
    steps = {step for step, _ in family}
    if len(steps) == len(columns):
        return [columns]
    by_unit = defaultdict(list)
    for column in columns:
        by_unit[unit(header[column])].append(column)
    return [by_unit[name] for name in sorted(by_unit)]


def _are_enough(header: Row, columns: list[int], labels: Labels | None) -> bool:
    """Whether the columns can hold a run. Only a sequence may have a first step and no other."""
    if len(columns) > 1:
        return True
    return labels is not None and labels.for_sequences and heading(header[columns[0]]).number == 1


def _by_components(header: Row, body: Sequence[Row], labels: Labels, names: Sequence[str]) -> Layout | None:
    """The layout in which each component names one column, which holds its position."""
    columns = [column for column, name in enumerate(names) if labels.has(name)]
    components = [names[column] for column in columns]
    each_once = len(columns) == labels.count(components) == len(labels.labels)
    if not each_once or not positional(body, columns):
        return None
    if counted_from(header[column] for column in columns) is None:
        return Layout(header, body, columns, "positions", components)
    # Names such as 1, 2 and 3 may mean steps or components. With a result or nothing beside them, they are a run.
    beside = [header[column] for column in header.filled_columns() if column not in columns]
    if not beside or any(map(is_result, beside)):
        return None
    return Layout(header, body, columns, None, components)
