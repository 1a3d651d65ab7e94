"""Finding the columns of outcomes by their names."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from permbo.errors import Keyword, Message, PermboError
from permbo.sheets.cells import Row, folded
from permbo.sheets.roles.replicates import are_consecutive
from permbo.sheets.roles.responses import Responses
from permbo.sheets.table.headings import (
    REPLICATE,
    SUMMARY,
    chosen_columns,
    has_word,
    heading,
    mentions_spread,
    named_columns,
    shown_name,
    without_unit,
)
from permbo.sheets.table.layout import Layout
from permbo.space.outcomes import unknown_outcome

_REPLICATE_NUMBER = re.compile(r"(?i)[ _.,-]*(?:(?:rep|replicate|repeat)[ _.#-]*)?(\d{1,2})$")
_MISSPELT = 0.75  # The likeness, by difflib, from which a name is taken for a misspelling of another.


def find_outcomes(
    layout: Layout, names: Sequence[str], free: Sequence[int], given: Mapping[str, str]
) -> dict[str, Responses]:
    """The columns of each outcome that the header names. An outcome may be absent from a sheet, but not misspelt.

    Args:
        layout: the table.
        names: the names of the outcomes.
        free: the columns to choose among.
        given: for an outcome, the name of its column, if the user has given it.
    """
    header = layout.header
    found = {}
    exact = {}
    claimed: set[int] = set()
    for name in names:
        if name in given:
            found[name] = Responses(chosen_columns(header, [given[name]], "column", free))
            claimed.update(found[name].columns)
        else:
            exact[name] = [column for column in free if folded(header[column]) == folded(name)]
            claimed.update(exact[name])
    free = [column for column in free if column not in claimed]
    # The longest name chooses first, so that "yield" does not take the columns of "yield loss".
    for name in sorted(exact, key=len, reverse=True):
        if own := _columns_of(name, header, free, exact[name]):
            found[name] = own
            free = [column for column in free if column not in own.all]
    _refuse_misspellings(layout, free, absent=[name for name in names if name not in found])
    return {name: found[name] for name in names if name in found}


class _Stem(NamedTuple):
    """A column's name without its unit and its replicate's number, and that number."""

    name: str
    replicate: int | None


def _stem(header: Row, column: int) -> _Stem:
    """The stem of a column's name. That of one such as "rep 2" is its group's name."""
    name = without_unit(header[column])
    replicate = None
    if found := _REPLICATE_NUMBER.search(name):
        name = name[: found.start()]
        replicate = int(found[1])
    return _Stem(folded(name or _group(header, column)), replicate)


def _group(header: Row, column: int) -> str:
    return without_unit(header.groups.get(column, ""))


def _columns_of(name: str, header: Row, free: Sequence[int], exact: list[int]) -> Responses | None:
    """The columns of one outcome. `exact` holds those that have its very name."""
    numbered = _numbered_columns(name, header, free)
    plain = exact or _plain_columns(name, header, free, numbered)
    columns = [*plain, *numbered]
    if not columns:
        return None
    numbers = sorted(numbered.values())
    count_from_start = min(numbers, default=0) <= 2 and are_consecutive(numbers)
    several_names = len({folded(header[column]) for column in plain}) > 1
    several_groups = len({header.groups.get(column) for column in columns}) > 1
    if several_names or several_groups or not count_from_start:
        names = ", ".join(f'"{shown_name(header, column)}"' for column in columns)
        raise PermboError(f'"{name}" could be in {names}.', Message("Say which with {}.", Keyword("column")))
    called_replicates = all(has_word(header[column], REPLICATE) for column in numbered)
    if len(plain) == 1 and numbers[:1] == [1] and called_replicates:
        return Responses(sorted(numbered, key=numbered.__getitem__), mean=plain[0])  # As in an export.
    return Responses(columns)


def _numbered_columns(name: str, header: Row, free: Sequence[int]) -> dict[int, int]:
    """The columns that have the outcome's name and a replicate's number, each with that number."""
    wanted = folded(without_unit(name))
    numbered = {}
    for column in free:
        stem = _stem(header, column)
        if stem.name == wanted and stem.replicate is not None:
            numbered[column] = stem.replicate
    return numbered


def _plain_columns(name: str, header: Row, free: Sequence[int], numbered: dict[int, int]) -> list[int]:
    """The columns that have the outcome's name and no number. Failing all else, a mean under a group of that name."""
    named = named_columns(header.keeping(free), name)
    plain = [column for column in named if column not in numbered and not mentions_spread(header[column])]
    if plain or numbered:
        return plain
    wanted = folded(without_unit(name))
    in_group = [column for column in free if folded(_group(header, column)) == wanted]
    return [column for column in in_group if heading(header[column]).words in SUMMARY]


def _refuse_misspellings(layout: Layout, free: Sequence[int], absent: Sequence[str]) -> None:
    """Refuse a column that is filled in, and is named much like an outcome that has no column."""
    by_stem = {folded(without_unit(name)): name for name in absent}
    for column in free:
        close = difflib.get_close_matches(_stem(layout.header, column).name, by_stem, 1, _MISSPELT)
        if close and layout.filled(column):
            error = unknown_outcome(str(layout.header[column]), [by_stem[close[0]]])
            raise PermboError(error.message, Message("If not, use {} for it.", Keyword("ignore")))
