"""Choosing the columns that hold results, and reading a row's result from them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from permbo.errors import PermboError
from permbo.record import State
from permbo.sheets.cells import folded, is_number
from permbo.sheets.files import Row
from permbo.sheets.headings import (
    BOOKKEEPING,
    NOTES,
    REPLICATE,
    RESPONSE,
    SUMMARY,
    UNNAMED,
    heading,
    named_columns,
    unit,
)
from permbo.sheets.layout import Layout

_MISSING = {"", "na", "n/a", "#n/a", "-", "\u2013", "\u2014", "none", "null"}
_WITH_UNIT = re.compile(r"[<>~+-]?[\d.,]*\d ?(%|[^\W\d]\S*)")
_STATES = {
    **dict.fromkeys(["failed", "fail", "failure", "nan", "inf", "-inf", "+inf", "infinity"], State.FAILED),
    **dict.fromkeys(["abandoned", "skipped", "cancelled", "canceled"], State.ABANDONED),
    "pending": State.PENDING,
}


@dataclass(frozen=True)
class Responses:
    """The replicate columns, and those that an export puts beside them."""

    columns: Sequence[int]
    mean: int | None = None
    state: int | None = None
    error: int | None = None
    unnamed: int | None = None  # The column after the results, if the header has no name for it.
    notes: int | None = None  # The column after the results, if it is for notes and commas part the cells.

    @property
    def used(self) -> list[int]:
        return [c for c in (*self.columns, self.mean, self.state, self.error) if c is not None]

    def read(self, row: Row, number: Callable[[str], float]) -> tuple[list[float], State | None, str]:
        """The replicates, the state if the row gives one, and the text of any error."""
        texts = [row[c] for c in self.columns if folded(row[c]) not in _MISSING]
        mean = "" if self.mean is None or folded(row[self.mean]) in _MISSING else row[self.mean]
        texts = texts or ([mean] if mean else [])
        values = [number(text) for text in texts if folded(text) not in _STATES]
        if values and mean and not (is_number(mean) and _near(number(mean), values)):
            raise PermboError(f"The response {mean} is not the mean of the replicates beside it. Clear one of them.")
        if self.unnamed is not None and is_number(row[self.unnamed]):
            raise PermboError(
                f"{row[self.unnamed]} stands beside the result, in a column with no name. Name the column, as "
                "response_2 for a replicate. If it is part of a decimal, write that with a point."
            )
        if self.notes is not None and row[self.notes].isdecimal() and row[self.notes - 1].lstrip("-").isdecimal():
            parts = row[self.notes - 1], row[self.notes]
            raise PermboError(
                f"{','.join(parts)} may be one decimal, split into the result and the notes. "
                f"Write {'.'.join(parts)}, or put words in the note."
            )
        marked = None if self.state is None else _STATES.get(folded(row[self.state]))
        if values and marked in (State.FAILED, State.ABANDONED):
            raise PermboError(f'The run is marked "{marked}" but has a result. Clear one of them.')
        state = None if values else _STATES[folded(texts[0])] if texts else marked
        return values, state, "" if self.error is None or state != State.FAILED else row[self.error]


def _near(mean: float, values: list[float]) -> bool:
    """Whether it is their mean, to the digits that it has, with or without any that were added at the end."""
    exponent = int(Decimal(repr(mean)).normalize().as_tuple().exponent)
    slack = min(0.51 * 10.0**exponent, abs(mean) / 1000)
    means = (math.fsum(x / n for x in values[:n]) for n in range(1, len(values) + 1))
    return any(math.isclose(mean, x, rel_tol=1e-9, abs_tol=slack) for x in means)


def _numeric(text: str) -> bool:
    return bool(is_number(text) or _WITH_UNIT.fullmatch(text) or folded(text) in _STATES)


def _families(layout: Layout, free: Sequence[int]) -> dict[str, list[int]]:
    """The columns that could hold results, grouped by their names without numbers."""
    header, families = layout.header, defaultdict(list)
    for c in free:
        cells, (words, number) = _filled(layout, c), heading(header[c])
        if words in REPLICATE and number is None:  # It counts the repeats.
            continue
        if words in RESPONSE or any(map(_numeric, cells)) or not (cells or words == "error"):
            families[words].append(c)
    return {
        words: group
        for words, group in families.items()
        # "Trial" keeps the books, but "Trial 1" and "Trial 2" are results.
        if words not in BOOKKEEPING
        or not header.cells
        or (words not in UNNAMED and len(group) > 1 and all(heading(header[c])[1] is not None for c in group))
    }


def _filled(layout: Layout, column: int) -> list[str]:
    return [row[column] for row in layout.body if folded(row[column]) not in _MISSING]


def _are_replicates(header: Row, columns: Sequence[int]) -> bool:
    """Replicates share a unit and count up by one, which "OD 260" and "OD 280" do not. Days may be a time course."""
    if len(columns) == 1 or heading(header[columns[0]])[0] in ("day", "week"):
        return len(columns) == 1
    counts = sorted(number for c in columns if (number := heading(header[c])[1]) is not None)
    if not counts:
        return bool(header.cells) and len({header[c] for c in columns}) == 1
    numbered = len(counts) == len(columns) or (len(counts) == len(columns) - 1 and counts[0] <= 2)  # y, y.1, y.2
    counting = counts == list(range(counts[0], counts[0] + len(counts)))
    return numbered and counting and len({unit(header[c]) for c in columns} - {""}) < 2


def _lacks_first(header: Row, columns: Sequence[int]) -> bool:
    return heading(header[columns[0]])[0] in REPLICATE and heading(header[columns[0]])[1] == 2


def _candidates(layout: Layout, families: dict[str, list[int]]) -> list[list[int]]:
    """The groups of columns that may be the result. With more than one, the user must choose."""
    usual = [group for words, group in families.items() if words in RESPONSE]
    usual = [group for group in usual if any(_filled(layout, c) for c in group)] or usual
    if any(_lacks_first(layout.header, group) for group in usual):  # The first has a name of its own.
        joined = len(usual) == 2 and usual[0] == [usual[1][0] - 1]
        return [usual[0] + usual[1]] if joined else list(families.values())
    if any(_numeric(text) for group in usual for c in group for text in _filled(layout, c)):
        return usual
    if "response" in families:
        return [families["response"]]
    # A mean is the result only where its replicates are absent.
    replicated = any(len(group) > 1 and words not in SUMMARY | BOOKKEEPING for words, group in families.items())
    return [group for words, group in families.items() if not (replicated and words in SUMMARY)]


def find_responses(layout: Layout, taken: Collection[int], wanted: Sequence[str], delimiter: str | None) -> Responses:
    header = layout.header
    free = [c for c in range(len(header.cells) or max(len(row.cells) for row in layout.body)) if c not in taken]
    words = {c: heading(header[c])[0] for c in free}
    state, error = (next((c for c in free if words[c] in x), None) for x in (("state", "status"), ("error",)))
    if wanted:
        columns = set()
        for name in (part for x in wanted for part in ([x] if x in header.cells else x.split(","))):
            if not (named := set(named_columns(header, name.strip())).intersection(free)):
                listed = ", ".join(f'"{header[c]}"' for c in free if header[c])
                raise PermboError(f'There is no column "{name}" for `response=`. Choose from: {listed}.')
            if len({folded(header[c]) for c in named}) > 1:
                raise PermboError(f'Several columns are named much like "{name}". Give `response=` the whole name.')
            columns |= named
        return Responses(sorted(columns), None, state, error)

    families = _families(layout, free)
    replicates, mean = families.get("replicate"), families.get("response", [])
    if replicates and len(mean) == 1 and not _lacks_first(header, replicates):  # An export.
        return Responses(replicates, mean[0], state, error)
    groups = _candidates(layout, families)
    if not groups:
        raise PermboError('There is no column of results. Add one named "response", or name it with `response=`.')
    if len(groups) > 1 or not _are_replicates(header, groups[0]):
        options = ", ".join(f'"{header[c]}"' if header[c] else f"column {c + 1}" for g in groups for c in g)
        remedy = "Name it with `response=`" if header.cells else "Add a header, and name it with `response=`"
        raise PermboError(f"The result could be in {options}. {remedy}, once for each replicate column.")
    after = groups[0][-1] + 1
    unnamed = None if header[after] or after in taken else after
    notes = after if words.get(after) in NOTES and delimiter == "," else None
    return Responses(groups[0], None, state, error, unnamed, notes)
