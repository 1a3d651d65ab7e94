"""Choosing the columns that hold the result. Whether their cells can be read plays no part in the choice."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from permbo.errors import Keyword, Message, PermboError
from permbo.sheets.cells import Row, folded
from permbo.sheets.cells.numbers import looks_numeric
from permbo.sheets.cells.states import STATES
from permbo.sheets.listing import listed
from permbo.sheets.roles.bookkeeping import counts_rows, holds_dates, keeps_books
from permbo.sheets.roles.replicates import are_replicates, family
from permbo.sheets.table.headings import (
    BOOKKEEPING,
    REPLICATE,
    RESPONSE,
    SPREAD,
    SUMMARY,
    UNNAMED,
    WORD_OR_NUMBER,
    chosen_columns,
    has_word,
    heading,
    is_measure,
    shown_name,
    without_unit,
    word_set,
)
from permbo.sheets.table.layout import Layout

#: Words that do not say what was measured.
_GENERAL = RESPONSE | SUMMARY | SPREAD | word_set("results responses trial run measurement reading measured r n")
_REPLICATE_SUFFIX = re.compile(r"(\d+|[ _][A-Za-z])\W*$")


@dataclass(frozen=True)
class Responses:
    """The columns of one outcome: one for each replicate, and that of their mean if an export put one beside them."""

    columns: Sequence[int]
    mean: int | None = None

    @property
    def all(self) -> list[int]:
        """The columns of the replicates and of the mean."""
        if self.mean is None:
            return list(self.columns)
        return [*self.columns, self.mean]

    def measures(self, header: Row) -> str:
        """What the header calls the thing measured, without its unit. Empty for a name such as "response"."""
        first = self.columns[0]
        name = without_unit(header[first])
        if len(self.columns) > 1 or has_word(name, REPLICATE):
            name = _REPLICATE_SUFFIX.sub("", name)
        words = _telling_words(name)
        if all(word.isdecimal() for word in words):
            words = []
        if not is_measure(" ".join(words)):
            group = without_unit(header.groups.get(first, ""))
            words = _telling_words(group) + words
        return " ".join(words)


def _telling_words(name: str) -> list[str]:
    """The words and numbers of a name that say what was measured."""
    return [word for word in WORD_OR_NUMBER.findall(folded(name)) if word not in _GENERAL]


def find_responses(layout: Layout, free: Sequence[int], set_aside: Collection[int], wanted: Sequence[str]) -> Responses:
    """The columns of the result, where no outcome's name points to them. If there is any doubt, the user must say.

    Args:
        layout: the table.
        free: the columns that have no other role.
        set_aside: the columns that are hidden or struck through.
        wanted: the names of the result's columns, if the user has given them.
    """
    if wanted:
        return Responses(sorted(chosen_columns(layout.header, wanted, "response", free)))
    shown = [column for column in free if column not in set_aside]
    families = _families(layout, shown)
    if exported := _as_exported(layout.header, families):
        return exported
    candidates = _candidates(layout, families)
    hidden = _hidden_rivals(layout, [column for column in free if column in set_aside], candidates)
    candidates += hidden
    candidates += _nameless_rivals(layout, shown, candidates)
    if not candidates:
        remedy = Message('Add one named "response", or name it with {}.', Keyword("response"))
        raise PermboError("There is no column of results.", remedy)
    if len(candidates) > 1 or hidden or not are_replicates(layout, candidates[0]):
        raise _doubt(layout, candidates, set_aside)
    return Responses(candidates[0])


def _holds_results(layout: Layout, columns: Sequence[int]) -> bool:
    """Whether any cell was meant as a number, or holds a word such as "failed"."""
    return any(looks_numeric(cell) or folded(cell) in STATES for column in columns for cell in layout.filled(column))


def _families(layout: Layout, free: Sequence[int]) -> dict[str, list[int]]:
    """The columns that could hold results, grouped by their names without numbers."""
    alike = defaultdict(list)
    for column in free:
        if _may_hold_results(layout, column):
            alike[family(layout.header[column])].append(column)
    families = {words: _without_bookkeeping(layout, words, columns) for words, columns in alike.items()}
    return {words: columns for words, columns in families.items() if columns}


def _may_hold_results(layout: Layout, column: int) -> bool:
    name = layout.header[column]
    words, number = heading(name)
    if words in REPLICATE and number is None:  # It counts the repeats.
        return False
    if is_measure(name) or _holds_results(layout, [column]):
        return True
    awaits_results = layout.has_header and not layout.filled(column)
    return awaits_results and words != "error"


def _without_bookkeeping(layout: Layout, words: str, columns: list[int]) -> list[int]:
    """A family without its counters and dates. "Trial" keeps the books, but "Trial 1" and "Trial 2" are results."""
    all_numbered = all(heading(layout.header[column]).number is not None for column in columns)
    if len(columns) > 1 and all_numbered and words not in UNNAMED:
        return [column for column in columns if not holds_dates(layout, column)]
    return [column for column in columns if not keeps_books(layout, column)]


def _starts_at_second(header: Row, columns: Sequence[int]) -> bool:
    """Whether the first of the columns is called "replicate 2", so that the first replicate has a name of its own."""
    words, number = heading(header[columns[0]])
    return words in REPLICATE and number == 2


def _as_exported(header: Row, families: dict[str, list[int]]) -> Responses | None:
    """The columns of an export, in which "response" is the mean of "replicate_1" and those after it."""
    replicates = sorted(families.get("replicate", []), key=lambda column: heading(header[column]).number or 0)
    means = families.get("response", [])
    if replicates and len(means) == 1 and not _starts_at_second(header, replicates):
        return Responses(replicates, means[0])
    return None


def _candidates(layout: Layout, families: dict[str, list[int]]) -> list[list[int]]:
    """The groups of columns that may be the result. One with a name such as "response" beats the others."""
    usual = [columns for words, columns in families.items() if words in RESPONSE]
    usual = [columns for columns in usual if any(map(layout.filled, columns))] or usual
    if any(_starts_at_second(layout.header, columns) for columns in usual):
        first_stands_before = len(usual) == 2 and usual[0] == [usual[1][0] - 1]
        if first_stands_before:
            return [usual[0] + usual[1]]
        return list(families.values())
    if any(_holds_results(layout, columns) for columns in usual):
        return usual
    if "response" in families:
        return [families["response"]]
    return _without_summaries(layout.header, families)


def _without_summaries(header: Row, families: dict[str, list[int]]) -> list[list[int]]:
    """A mean is the result only where its replicates are absent, and a spread never is, unless as in "mean ± SD"."""
    summaries = SPREAD
    if any(len(columns) > 1 and words not in SUMMARY | BOOKKEEPING for words, columns in families.items()):
        summaries = SPREAD | SUMMARY
    return [
        columns
        for words, columns in families.items()
        if summaries.isdisjoint(words.split()) or "±" in header[columns[0]]
    ]


def _hidden_rivals(layout: Layout, hidden: Sequence[int], candidates: list[list[int]]) -> list[list[int]]:
    """The groups of hidden or struck columns that may be the result as well as any of the candidates."""

    def is_named_as_result(columns: list[int]) -> bool:
        return is_measure(layout.header[columns[0]])

    rivals = [columns for columns in _families(layout, hidden).values() if _holds_results(layout, columns)]
    if not rivals or not candidates:
        return rivals
    if any(is_named_as_result(columns) and _holds_results(layout, columns) for columns in candidates):
        return []
    return [columns for columns in rivals if is_named_as_result(columns)]


def _nameless_rivals(layout: Layout, shown: Sequence[int], candidates: list[list[int]]) -> list[list[int]]:
    """The columns of numbers that have no name, if no candidate is named as a result either."""
    header = layout.header
    if not layout.has_header or not candidates or any(is_measure(header[columns[0]]) for columns in candidates):
        return []
    rivals = []
    for column in shown:
        if column == 0 or header[column] or counts_rows(layout, column):  # A nameless first column is an index.
            continue
        if 2 * sum(map(looks_numeric, layout.filled(column))) > len(layout.body):
            rivals.append([column])
    return rivals


def _doubt(layout: Layout, candidates: list[list[int]], set_aside: Collection[int]) -> PermboError:
    names = []
    for columns in candidates:
        for column in columns:
            name = f'"{shown_name(layout.header, column)}"'
            if column in set_aside:
                name += " (hidden or struck)"
            names.append(name)
    if layout.has_header:
        remedy = Message("Name it with {}, once for each replicate column.", Keyword("response"))
    else:
        remedy = Message("Add a header, and name it with {}, once for each replicate column.", Keyword("response"))
    return PermboError(f"The result could be in {listed(names)}.", remedy)
