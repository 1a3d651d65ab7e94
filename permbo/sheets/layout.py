"""Finding a sheet's header, and the columns that hold its orders."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from permbo.sheets.cells import Labels, counted_from, folded, is_number, split_order
from permbo.sheets.files import PREAMBLE, Row

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth".split()  # noqa: SIM905
_STEP = {"step", "pos", "position", "stage", "slot", "order", "addition"}
_ORDER = {"order", "sequence", "seq", "ordering", "permutation", "order of addition", "addition order"}
_TRIAL = {"trial", "trial id", "trial no", "trial number"}
_OF_COMPONENT = re.compile(r"^(?:pos|position|rank)(?: of |[ _.:]+(?!\d))|[ _.]+\(?(?:pos|position|rank)\)?$", re.I)


def heading(text: str) -> tuple[str, int | None]:
    """A column's name in plain words, without its unit, and its number: "Rep_2 (mg)" gives ("rep", 2)."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\S)\s*[(\[]\D*[)\]]$", "", folded(text)))
    numbers = [int(word[:9]) for word in words if word.isdecimal()]
    return " ".join(word for word in words if not word.isdecimal()), numbers[0] if len(numbers) == 1 else None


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

    def agreement(self, labels: Labels | None) -> float:
        """The share of the first rows that are orders of the same things. It tells the right delimiter."""
        rows = [row_steps(row, self.columns, labels) for row in self.body[:50]]
        sets = Counter(frozenset(map(folded, x)) for x in rows if len(x) > 1 and (not labels or _is_order(x, labels)))
        return max(sets.values(), default=0) / max(len(rows), 1)


def row_steps(row: Row, columns: Sequence[int], labels: Labels | None) -> list[str]:
    return split_order(row[columns[0]], labels) if len(columns) == 1 else [row[c] for c in columns]


def trial_column(header: Row) -> int | None:
    return next((c for c, text in enumerate(header.cells) if heading(text) in {(t, None) for t in _TRIAL}), None)


def _numbered(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether the cells are mostly small whole numbers, which could be positions."""
    cells = [folded(row[c]) for row in rows[:50] for c in columns if row[c]]
    return 2 * sum(x.isdecimal() and int(x) <= len(columns) for x in cells) > len(cells)


def _step_columns(header: Row, body: Sequence[Row], labels: Labels | None) -> list[int]:
    families: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for column, text in enumerate(header.cells):
        words, number = heading(text)
        if re.search(r"\d(st|nd|rd|th)\b", folded(text)) and number:
            families[""].append((number, column))
        elif ordinal := next((word for word in words.split() if word in _ORDINALS), None):
            families[""].append((_ORDINALS.index(ordinal) + 1, column))
        elif words in _STEP and number is not None:
            families[words].append((number, column))
    # Ordinals may as well head "first result" and "second result", so their cells must be orders.
    agreement = Layout(header, body, [column for _, column in families[""]]).agreement(labels)
    if agreement <= (0 if labels else 1 / max(len(body[:50]), 1)):
        del families[""]
    found = max(families.values(), key=len, default=[])
    return [column for _, column in sorted(found)] if len(found) > 1 else []


def _by_names(header: Row, body: Sequence[Row], labels: Labels | None) -> Layout | None:
    if columns := _step_columns(header, body, labels):
        named = labels and labels.count(header[c] for c in columns) == len(labels.labels)
        if not named:  # Components may be called "Step 1" or "first" themselves.
            return Layout(header, body, columns)
    for column, text in enumerate(header.cells):
        if heading(text)[0] in _ORDER and _holds_orders(body, column, labels):
            return Layout(header, body, [column])
    if labels is None:
        return None
    for names in ([_OF_COMPONENT.sub("", text) for text in header.cells], header.cells):
        columns = [c for c, name in enumerate(names) if labels.count([name])]
        components = [names[c] for c in columns]
        if len(columns) == labels.count(components) == len(labels.labels) and _numbered(body, columns):
            plain = counted_from(header[c] for c in columns) is not None
            beside = [text for c, text in enumerate(header.cells) if text and c not in columns]
            if not plain or not all(map(is_number, beside)):  # Otherwise this row is a run.
                return Layout(header, body, columns, None if plain else "positions", components)
    return None


def _is_order(steps: Sequence[str], labels: Labels) -> bool:
    numeric = counted_from(steps) is not None
    return len(steps) == len(labels.labels) and (numeric or labels.count(steps) == len(steps))


def _holds_orders(rows: Sequence[Row], column: int, labels: Labels | None) -> bool:
    orders = [split_order(row[column], labels) for row in rows[:50] if row[column]]
    if labels:
        return any(_is_order(steps, labels) or labels.count(steps) > 1 + len(orders) // 10 for steps in orders[:9])
    sets = Counter(frozenset(map(folded, steps)) for steps in orders if len(set(steps)) == len(steps) > 1)
    return len(set(map(tuple, orders))) > 1 and 2 * max(sets.values(), default=0) > len(orders)


def _span(rows: Sequence[Row], labels: Labels | None) -> list[int]:
    """The neighbouring columns in which most rows hold the same things in different orders."""
    sample, width = rows[-20:], max(len(row.cells) for row in rows)
    if labels:
        spans = [list(range(c, c + len(labels.labels))) for c in range(width - len(labels.labels) + 1)]
        hits = [sum(_is_order([row[c] for c in span], labels) for row in sample) for span in spans]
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


def _with_constant_ends(columns: list[int], header: Row, body: Sequence[Row]) -> list[int]:
    """A component that a rule keeps first or last never varies. Its column is told by being like the others."""

    def alike(c: int) -> bool:
        if c < 0 or len({folded(row[c]) for row in body}) != 1 or not body[0][c]:
            return False
        if header.cells:
            return heading(header[c])[0] == heading(header[columns[0]])[0]
        steps = [body[0][k] for k in columns]
        return counted_from([*steps, body[0][c]]) is not None if is_number(steps[0]) else not is_number(body[0][c])

    while alike(columns[0] - 1):
        columns = [columns[0] - 1, *columns]
    while alike(columns[-1] + 1):
        columns = [*columns, columns[-1] + 1]
    return columns


def rival_columns(layout: Layout, labels: Labels | None) -> list[int]:
    """Other columns with a whole order in each cell, as "actual order" has beside "planned order"."""
    others = [c for c, name in enumerate(layout.header.cells) if name and c not in layout.columns]
    rivals = [c for c in others if Layout(layout.header, layout.body, [c]).agreement(labels) > 0.5]
    return [c for c in rivals if _holds_orders(layout.body, c, labels)] if len(layout.columns) == 1 else []


def _by_content(rows: Sequence[Row], labels: Labels | None) -> Layout | None:
    width = max(len(row.cells) for row in rows)
    columns = _span(rows, labels) or [c for c in range(width) if _holds_orders(rows[-20:], c, labels)][:1]
    if not columns:
        return None

    def steps(row: Row) -> list[str]:
        return row_steps(row, columns, labels)

    usual = Counter(frozenset(map(folded, steps(row))) for row in rows[-20:]).most_common(1)[0][0]
    known = labels or Labels(list(usual))
    # The data starts at the first row that is mostly components, even if it is no valid order.
    start = next((i for i, row in enumerate(rows) if _is_order(steps(row), known)), 0)
    while start and 2 * sum(folded(x) in usual for x in steps(rows[start - 1])) > len(usual):
        start -= 1
    # Numbers that count up, beside a word where the rows below have numbers, are a header and no run.
    first, below = rows[start], rows[start + 1 : start + 2]
    if counted_from(steps(first)) is not None and sorted(steps(first), key=lambda x: int(folded(x))) == steps(first):
        start += any(x.isalpha() and is_number(row[c]) for row in below for c, x in enumerate(first.cells))
    # A row with numbers where the runs have their results is a run too, such as a control.
    results = [c for c in range(width) if c not in columns and start < len(rows) and is_number(rows[start][c])]
    while start and results and all(is_number(rows[start - 1][c]) for c in results):
        start -= 1
    header = rows[start - 1] if start and all(rows[start - 1][c] for c in columns) else Row(0, [])
    if not labels and len(columns) > 1:
        columns = _with_constant_ends(columns, header, rows[start:])
    names = [_OF_COMPONENT.sub("", header[c]) for c in columns]
    if len(columns) == 1:
        doubtful = re.search("position|rank", folded(header[columns[0]])) and all(map(is_number, usual))
        return Layout(header, rows[start:], columns, None if doubtful else "order")
    if not _numbered(rows[start:], columns):
        return Layout(header, rows[start:], columns)
    # Without a study, names such as Buffer and Enzyme above numbers are components. X1 and X2 may be steps.
    named = not labels and len(set(names)) == len(names) and len({heading(x)[0] for x in names}) > 1
    return Layout(header, rows[start:], columns, "positions" if named else None, names if named else ())


def find_layout(rows: Sequence[Row], labels: Labels | None) -> Layout | None:
    """By the names in the header if they tell, and else by the cells. `labels` is None without a study."""
    for index, row in enumerate(rows[:PREAMBLE]):
        if layout := _by_names(row, rows[index + 1 :], labels):
            return layout
    if rows and (layout := _by_content(rows, labels)):
        return layout
    for index, row in enumerate(rows[:PREAMBLE] if labels else ()):
        if trial_column(row) is not None and len(row.cells) > 1:
            return Layout(row, rows[index + 1 :], [])
    return None
