"""Choosing the columns that hold results, and reading a row's result from them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from permbo.errors import PermboError
from permbo.sheets.cells import folded, is_number
from permbo.sheets.files import Row
from permbo.sheets.layout import Layout, heading
from permbo.trials import State

_RESPONSE = {"response", "result", "y", "value", "outcome", "rep", "replicate", "repeat"}
_SUMMARY = {"avg", "average", "mean", "median"}
_OTHER = {
    *("", "id", "no", "nr", "n", "index", "row", "run", "run order", "order", "trial", "treatment", "sample"),
    *("batch", "block", "plate", "day", "date", "note", "notes", "comment", "comments", "remarks", "operator"),
    *("state", "status", "error", "sd", "std", "stdev", "se", "sem", "cv", "unnamed"),
}
_MISSING = {"", "na", "n/a", "#n/a", "-", "\u2013", "\u2014", "none", "null"}
_WITH_UNIT = re.compile(r"[<>~+-]?[\d.,]*\d ?(%|[^\W\d]\S*)")
_STATES = {
    **dict.fromkeys(["failed", "fail", "failure", "nan", "inf", "-inf", "+inf", "infinity"], State.FAILED),
    **dict.fromkeys(["abandoned", "skipped", "cancelled", "canceled"], State.ABANDONED),
    "pending": State.PENDING,
}


def named_column(header: Row, name: str) -> int | None:
    """The column with this name, with or without a unit after it."""
    tests: list[Callable[[str], object]] = [
        lambda x: x == name,
        lambda x: folded(x) == folded(name),
        lambda x: heading(x) == heading(name),
        lambda x: re.fullmatch(rf"{re.escape(folded(name))}[ _,/]+\D+", folded(x)),
    ]
    for same in tests:
        found = [c for c, text in enumerate(header.cells) if text and same(text)]
        if len(found) > 1:
            raise PermboError(f'{len(found)} columns are named "{name}". Rename all but one.')
        if found:
            return found[0]
    return None


@dataclass(frozen=True)
class Responses:
    """The replicate columns, and those that an export puts beside them."""

    columns: Sequence[int]
    mean: int | None = None
    state: int | None = None
    error: int | None = None
    unnamed: int | None = None  # The column after the results, if the header has no name for it.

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


def find_responses(layout: Layout, taken: Collection[int], wanted: Sequence[str]) -> Responses:
    header = layout.header
    width = len(header.cells) or max(len(row.cells) for row in layout.body)
    free = [c for c in range(width) if c not in taken]
    names = {c: heading(header[c]) for c in free}
    state, error = (next((c for c in free if names[c][0] in x), None) for x in (("state", "status"), ("error",)))
    listed = ", ".join(f'"{header[c]}"' for c in free if header[c])
    if wanted:
        parts = [p for name in wanted for p in ([name] if name in header.cells else name.split(","))]
        columns = [named_column(header, part.strip()) for part in parts]
        for part, column in zip(parts, columns, strict=True):
            if column not in free:
                raise PermboError(f'There is no column "{part}" for --response. Choose from: {listed}.')
        return Responses([c for c in free if c in columns], None, state, error)

    cells = {c: [row[c] for row in layout.body if folded(row[c]) not in _MISSING] for c in free}
    families: dict[str, list[int]] = defaultdict(list)
    for c in free:
        words, number = names[c]
        numeric = any(is_number(x) or _WITH_UNIT.fullmatch(x) or folded(x) in _STATES for x in cells[c]) or not cells[c]
        counter = words in ("rep", "replicate", "repeat") and number is None  # It counts the repeats.
        if not counter and (words in _RESPONSE or (numeric and (words not in _OTHER or not header.cells))):
            families[words].append(c)
    found = {words: group for words, group in families.items() if any(cells[c] for c in group)}
    if "replicate" in families and len(families.get("response", ())) == 1:
        return Responses(families["replicate"], families["response"][0], state, error)
    usual = [group for words, group in found.items() if words in _RESPONSE] or (
        [families["response"]] if "response" in families else []
    )
    groups = usual or [g for words, g in families.items() if words not in _SUMMARY] or list(families.values())
    if not groups:
        raise PermboError('There is no column of results. Add one named "response", or name it with --response.')
    # Replicates count up by one, which "OD 260" and "OD 280" do not.
    counts = sorted(1 if (number := names[c][1]) is None else number for c in groups[0])
    if len(groups) > 1 or counts != list(range(counts[0], counts[0] + len(counts))):
        options = ", ".join(f'"{header[c]}"' if header[c] else f"column {c + 1}" for g in groups for c in g)
        remedy = "Name it with --response" if header.cells else "Add a header, and name it with --response"
        raise PermboError(f"The result could be in {options}. {remedy}, once for each replicate column.")
    after = groups[0][-1] + 1
    return Responses(groups[0], None, state, error, None if header[after] or after in taken else after)
