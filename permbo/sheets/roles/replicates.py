"""Whether columns with like names hold replicates of one thing, or different things."""

import itertools
import re
import statistics
from collections.abc import Sequence

from permbo.sheets.cells import Row, folded
from permbo.sheets.cells.numbers import written
from permbo.sheets.table.headings import REPLICATE, heading, is_measure, unit, without_unit, word_set
from permbo.sheets.table.layout import Layout

#: Words that, before a number, mean the same thing done again.
_REPEATS = REPLICATE | word_set("trial run measurement reading read try r n")
#: Words that, before a number, mean another time or another thing.
_SERIES = word_set(
    """day days d week month t timepoint tp h hr hour hours min peak channel ch gene protein product fraction
    cycle step stage phase compound marker analyte objective outcome impurity isomer il cd tlr mmp cxcl ccl caspase"""
)
_NAMED_REPLICATE = re.compile(
    r"(?P<stem>.*?)[ _.,(-]*(?<![a-z])(?:rep|replicate|repeat)(?:[ _.#-]*\d+|[ _.-][a-z])\)?", re.IGNORECASE
)
_LETTER_OF_REPLICATE = re.compile(r"\b(rep|replicate|repeat) [a-z]$")
_NUMBER_IN_A_NAME = re.compile(r"[^\W\d]-\d|\w[A-Z]\d|^[A-Z][a-z]{1,3}\d")  # As in MCP-1, IgG1 and Sox2.
_DECIMAL = re.compile(r"-?\d*\.?\d+([eE][+-]?\d{1,2})?")
_SAMPLED_ROWS = 200
# The ratio by which one column may exceed another in every row, and still be its replicate.
_RATIO_OF_MEASURES = 5
_RATIO_OF_OTHERS = 1.3


def family(name: str) -> str:
    """The words that the names of replicates share."""
    return _LETTER_OF_REPLICATE.sub(r"\1", heading(name).words)


def are_consecutive(numbers: Sequence[int]) -> bool:
    """Whether each number is one more than the one before it."""
    return all(later == earlier + 1 for earlier, later in itertools.pairwise(numbers))


def are_replicates(layout: Layout, columns: Sequence[int]) -> bool:
    """Replicates share a unit and a group, and count up from the start, which "OD 260" and "OD 280" do not.

    Unless their name says so, their numbers must agree too. A name such as IL-1 or Day 1 is never a replicate's.
    """
    if len(columns) == 1:
        return True
    if not layout.has_header or not _share_group_and_unit(layout.header, columns):
        return False
    names = [layout.header[column] for column in columns]
    stems = [_stem_of_replicate(name) for name in names]
    if None not in stems:
        return len(set(stems)) == 1
    numbers = _numbers_in(names)
    if len(set(names)) > 1 and not _count_up(numbers, len(names)):
        return False
    words = heading(names[-1]).words.split()
    if _REPEATS.intersection(words):
        return True
    starts_late = bool(numbers) and numbers[0] > 2
    if starts_late or _SERIES.intersection(words[-1:]):
        return False
    rows = _rough_values(layout, columns)
    # "Time 1" and "Time 2" may be two timings of a run, or two moments in it. Timings take turns to be the larger.
    if words[-1:] == ["time"] and not _take_turns(rows):
        return False
    return _values_agree(rows, names[-1])


def _share_group_and_unit(header: Row, columns: Sequence[int]) -> bool:
    groups = {header.groups.get(column) for column in columns}
    stated_units = {unit(header[column]) for column in columns} - {""}
    return len(groups) == 1 and len(stated_units) <= 1


def _stem_of_replicate(name: str) -> str | None:
    """What stands before "rep 2" or "replicate B" in a name, or None if it does not end so."""
    if found := _NAMED_REPLICATE.fullmatch(without_unit(name)):
        return folded(found["stem"])
    return None


def _numbers_in(names: Sequence[str]) -> list[int]:
    numbers = [heading(name).number for name in names]
    return sorted(number for number in numbers if number is not None)


def _count_up(numbers: list[int], columns: int) -> bool:
    """Whether the numbers count so many columns. The first may lack its number, as in y, y.1 and y.2."""
    all_numbered = len(numbers) == columns
    all_but_first = len(numbers) == columns - 1 and numbers[0] <= 2
    return (all_numbered or all_but_first) and are_consecutive(numbers)


def _rough_values(layout: Layout, columns: Sequence[int]) -> list[list[float]]:
    """The numbers of the rows that have one in every column, without regard to units or thousands."""
    rows = []
    for row in layout.body[:_SAMPLED_ROWS]:
        amounts = [written(row[column]) for column in columns]
        digits = [amount.digits.replace(",", ".") for amount in amounts if amount]
        if len(digits) == len(columns) and all(map(_DECIMAL.fullmatch, digits)):
            rows.append([float(text) for text in digits])
    return rows


def _values_agree(rows: list[list[float]], name: str) -> bool:
    """Whether the numbers are close enough for replicates. Less is asked under a usual name for a result."""
    if is_measure(name):
        return not one_always_exceeds(rows, _RATIO_OF_MEASURES)
    if _NUMBER_IN_A_NAME.search(name):
        return False
    return not one_always_exceeds(rows, _RATIO_OF_OTHERS) and not _are_unrelated(rows)


def one_always_exceeds(rows: list[list[float]], ratio: float) -> bool:
    """Whether there are several rows, and one column exceeds another by this ratio in all of them."""
    if len(rows) < 2:
        return False
    for larger, smaller in itertools.permutations(range(len(rows[0])), 2):
        if all(abs(row[larger]) > ratio * abs(row[smaller]) for row in rows):
            return True
    return False


def _take_turns(rows: list[list[float]]) -> bool:
    """Whether there are three rows or more, and the first column is above the last in some and below it in others."""
    rises = any(row[-1] > row[0] for row in rows)
    falls = any(row[-1] < row[0] for row in rows)
    return len(rows) >= 3 and rises and falls


def _are_unrelated(rows: list[list[float]]) -> bool:
    """Whether the columns lie far apart within rows, and no closer than the rows do."""
    if len(rows) < 3:
        return False
    within_rows = statistics.fmean(statistics.variance(row) for row in rows)
    between_rows = statistics.variance(statistics.fmean(row) for row in rows)
    size = statistics.fmean(abs(value) for row in rows for value in row)
    return within_rows > between_rows and within_rows**0.5 > 0.15 * size
