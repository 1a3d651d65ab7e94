"""Choosing the columns that hold the result. Whether their cells can be read plays no part in the choice."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from permbo.errors import PermboError
from permbo.sheets.cells import Row, folded
from permbo.sheets.cells.numbers import looks_numeric
from permbo.sheets.roles.bookkeeping import counts_rows, holds_dates, keeps_books
from permbo.sheets.roles.replicates import are_replicates, family
from permbo.sheets.roles.status import STATES
from permbo.sheets.table.headings import (
    BOOKKEEPING,
    REPLICATE,
    RESPONSE,
    SPREAD,
    SUMMARY,
    UNNAMED,
    chosen_columns,
    heading,
    is_measure,
    shown_name,
)
from permbo.sheets.table.layout import Layout
from permbo.space.units import split_name

_SAYS_NOTHING = {*RESPONSE, *SUMMARY, *SPREAD, *"results responses trial run measurement reading measured r n".split()}  # noqa: SIM905


@dataclass(frozen=True)
class Responses:
    """The replicates' columns, and that of their mean if an export put one beside them."""

    columns: Sequence[int]
    mean: int | None = None

    @property
    def all(self) -> list[int]:
        return [*self.columns, *([] if self.mean is None else [self.mean])]

    def measures(self, header: Row) -> str:
        """What the header calls the thing measured, without its unit. Empty for a name such as "response"."""
        first = self.columns[0]
        name, group = (split_name(text)[0] for text in (header[first], header.groups.get(first, "")))
        if len(self.columns) > 1 or REPLICATE.intersection(heading(name)[0].split()):
            name = re.sub(r"(\d+|[ _][A-Za-z])\W*$", "", name)
        own, above = (
            [x for x in re.findall(r"[^\W\d_]+|\d+", folded(text)) if x not in _SAYS_NOTHING] for text in (name, group)
        )
        own = own if any(not word.isdecimal() for word in own) else []
        return " ".join(own if is_measure(" ".join(own)) else above + own)


def _numeric(layout: Layout, columns: Sequence[int]) -> bool:
    return any(looks_numeric(cell) or folded(cell) in STATES for c in columns for cell in layout.filled(c))


def _families(layout: Layout, free: Sequence[int]) -> dict[str, list[int]]:
    """The columns that could hold results, grouped by their names without numbers."""
    header, families = layout.header, defaultdict(list)
    for c in free:
        words, number = heading(header[c])
        if words in REPLICATE and number is None:  # It counts the repeats.
            continue
        if is_measure(header[c]) or _numeric(layout, [c]) or not (layout.filled(c) or words == "error"):
            families[family(header[c])].append(c)

    def kept(words: str, group: list[int]) -> list[int]:
        # "Trial" keeps the books, but "Trial 1" and "Trial 2" are results.
        numbered = len(group) > 1 and words not in UNNAMED and all(heading(header[c])[1] is not None for c in group)
        return [c for c in group if not (holds_dates if numbered else keeps_books)(layout, c)]

    return {words: columns for words, group in families.items() if (columns := kept(words, group))}


def _lacks_first(header: Row, columns: Sequence[int]) -> bool:
    return heading(header[columns[0]])[0] in REPLICATE and heading(header[columns[0]])[1] == 2


def _candidates(layout: Layout, families: dict[str, list[int]]) -> list[list[int]]:
    """The groups of columns that may be the result. With more than one, the user must choose."""
    usual = [group for words, group in families.items() if words in RESPONSE]
    usual = [group for group in usual if any(layout.filled(c) for c in group)] or usual
    if any(_lacks_first(layout.header, group) for group in usual):  # The first has a name of its own.
        joined = len(usual) == 2 and usual[0] == [usual[1][0] - 1]
        return [usual[0] + usual[1]] if joined else list(families.values())
    if any(_numeric(layout, group) for group in usual):
        return usual
    if "response" in families:
        return [families["response"]]
    # A mean is the result only where its replicates are absent, and a spread never is.
    replicated = any(len(group) > 1 and words not in SUMMARY | BOOKKEEPING for words, group in families.items())
    asides = SPREAD | (SUMMARY if replicated else set())
    return [
        group for words, group in families.items() if "±" in layout.header[group[0]] or not asides & {*words.split()}
    ]


def find_responses(layout: Layout, free: Sequence[int], set_aside: Collection[int], wanted: Sequence[str]) -> Responses:
    header = layout.header
    if wanted:
        return Responses(sorted(chosen_columns(header, wanted, "response", free)))
    families = _families(layout, [c for c in free if c not in set_aside])
    replicates, mean = families.get("replicate"), families.get("response", [])
    if replicates and len(mean) == 1 and not _lacks_first(header, replicates):  # An export.
        return Responses(replicates, mean[0])
    groups = _candidates(layout, families)
    hidden = [
        group for group in _families(layout, [c for c in free if c in set_aside]).values() if _numeric(layout, group)
    ]
    if hidden and not any(is_measure(header[group[0]]) and _numeric(layout, group) for group in groups):
        groups += [group for group in hidden if not groups or is_measure(header[group[0]])]
    if header.cells and groups and not any(is_measure(header[group[0]]) for group in groups):
        nameless = (c for c in free if c and not header[c] and c not in set_aside and not counts_rows(layout, c))
        groups += [[c] for c in nameless if 2 * sum(map(looks_numeric, layout.filled(c))) > len(layout.body)]
    if not groups:
        raise PermboError('There is no column of results. Add one named "response", or name it with `response=`.')
    if len(groups) > 1 or groups[0] in hidden or not are_replicates(layout, groups[0]):
        names = [
            f'"{shown_name(header, c)}"{" (hidden or struck)" if c in set_aside else ""}' for g in groups for c in g
        ]
        remedy = "Name it with `response=`" if header.cells else "Add a header, and name it with `response=`"
        listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
        raise PermboError(f"The result could be in {listed}. {remedy}, once for each replicate column.")
    return Responses(groups[0])
