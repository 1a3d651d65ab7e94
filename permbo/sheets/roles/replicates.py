"""Whether columns with like names hold replicates of one thing, or different things."""

import re
import statistics
from collections.abc import Sequence

from permbo.sheets.cells import folded, is_number
from permbo.sheets.cells.numbers import written
from permbo.sheets.table.headings import REPLICATE, heading, is_measure, unit
from permbo.sheets.table.layout import Layout
from permbo.space.units import split_name

_REPEATS = {*REPLICATE, *"trial run measurement reading read try r n".split()}  # noqa: SIM905
_SERIES = """day days d week month t time timepoint tp h hr hour hours min peak channel ch gene protein product fraction
    cycle step stage phase compound marker analyte objective outcome impurity isomer il cd tlr mmp cxcl ccl caspase"""
_NUMBERED = re.compile(r"(.*?)[ _.,(-]*(?<![a-z])(?:rep|replicate|repeat)(?:[ _.#-]*\d+|[ _.-][a-z])\)?", re.I)


def family(name: str) -> str:
    """The words that the names of replicates share."""
    words = heading(name)[0]
    return re.sub(r"\b(rep|replicate|repeat) [a-z]$", r"\1", words)


def _rows(layout: Layout, columns: Sequence[int]) -> list[list[float]]:
    """Roughly, the rows that have a number in every column."""
    parts = ([written(row[c]) for c in columns] for row in layout.body[:200])
    digits = ([x.digits.replace(",", ".") for x in row if x] for row in parts)
    usable = (row for row in digits if len(row) == len(columns) and all(re.fullmatch(r"-?\d*\.?\d+", x) for x in row))
    return [list(map(float, row)) for row in usable if all(map(is_number, row))]


def _disagree(rows: list[list[float]], ratio: float) -> bool:
    """Whether one column exceeds another by this ratio in every row."""
    pairs = [(a, b) for a in range(len(rows[0])) for b in range(len(rows[0]))] if len(rows) > 1 else []
    return any(all(abs(row[a]) > ratio * abs(row[b]) for row in rows) for a, b in pairs)


def _unrelated(rows: list[list[float]]) -> bool:
    """Whether the columns lie far apart within rows, and no closer than the rows do."""
    if len(rows) < 3:
        return False
    within = statistics.fmean(statistics.variance(row) for row in rows)
    size = statistics.fmean(abs(x) for row in rows for x in row)
    return within > statistics.variance(map(statistics.fmean, rows)) and within**0.5 > 0.15 * size


def are_replicates(layout: Layout, columns: Sequence[int]) -> bool:
    """Replicates share a unit and a group, and count up from the start, which "OD 260" and "OD 280" do not.

    Unless their name says so, their numbers must agree too. A name such as IL-1 or Day 1 is never a replicate's.
    """
    header = layout.header
    names = [header[c] for c in columns]
    if len(columns) == 1:
        return True
    if not header.cells or len({header.groups.get(c) for c in columns}) > 1 or len({*map(unit, names), ""}) > 2:
        return False
    if all(found := [_NUMBERED.fullmatch(split_name(name)[0]) for name in names]):
        return len({folded(x[1]) for x in found if x}) == 1
    counts = sorted(number for name in names if (number := heading(name)[1]) is not None)
    numbered = len(counts) == len(names) or (len(counts) == len(names) - 1 and counts[0] <= 2)  # y, y.1, y.2
    if len(set(names)) > 1 and not (numbered and counts == list(range(counts[0], counts[0] + len(counts)))):
        return False
    words = heading(names[-1])[0].split()
    if _REPEATS.intersection(words):
        return True
    if (counts and counts[0] > 2) or (words[-1:] and words[-1] in _SERIES.split()):
        return False
    rows = _rows(layout, columns)
    if is_measure(names[-1]):
        return not _disagree(rows, 5)
    a_name = re.search(r"[^\W\d]-\d|\w[A-Z]\d|^[A-Z][a-z]{1,3}\d", names[-1])
    return not (a_name or _disagree(rows, 1.3) or _unrelated(rows))
