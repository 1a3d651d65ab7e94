"""Finding the columns of outcomes that have names."""

import difflib
import re
from collections.abc import Mapping, Sequence

from permbo.errors import PermboError
from permbo.sheets.cells import Cell, Row, folded
from permbo.sheets.roles.responses import Responses
from permbo.sheets.table.headings import REPLICATE, SPREAD, SUMMARY, chosen_columns, heading, named_columns, shown_name
from permbo.sheets.table.layout import Layout
from permbo.space.outcomes import unknown_outcome
from permbo.space.units import split_name

_NUMBER = re.compile(r"(?i)[ _.,-]*(?:(?:rep|replicate|repeat)[ _.#-]*)?(\d{1,2})$")


def _stem(header: Row, column: int) -> tuple[str, int | None]:
    """A column's name without its unit and its replicate's number, and that number."""
    name, group = split_name(header[column])[0], split_name(header.groups.get(column, ""))[0]
    found = _NUMBER.search(name)
    stem = name[: found.start()] if found else name
    return folded(stem or group), int(found[1]) if found else None


def _own(header: Row, name: str, free: Sequence[int], exact: list[int]) -> Responses | None:
    wanted = folded(split_name(name)[0])
    numbered = {c: k for c in free if (stem := _stem(header, c))[0] == wanted and (k := stem[1]) is not None}
    named = named_columns(Row(0, [header[c] if c in free else Cell() for c in range(len(header.cells))]), name)
    bare = exact or [c for c in named if c not in numbered and not SPREAD & {*re.findall(r"[a-z]+", folded(header[c]))}]
    bare = bare or [
        c
        for c in free
        if not numbered
        and folded(split_name(header.groups.get(c, ""))[0]) == wanted
        and heading(header[c])[0] in SUMMARY
    ]
    counts = sorted(numbered.values())
    groups = {header.groups.get(c) for c in (*bare, *numbered)}
    counting = not counts or (counts[0] <= 2 and counts == list(range(counts[0], counts[0] + len(counts))))
    if len({folded(header[c]) for c in bare}) > 1 or len(groups) > 1 or not counting:
        listed = ", ".join(f'"{shown_name(header, c)}"' for c in (*bare, *numbered))
        raise PermboError(f'"{name}" could be in {listed}. Say which with `column=`.')
    if len(bare) == 1 and counts[:1] == [1] and all(REPLICATE & {*heading(header[c])[0].split()} for c in numbered):
        return Responses(list(numbered), bare[0])  # Their mean, as in an export.
    return Responses([*bare, *numbered]) if bare or numbered else None


def find_outcomes(
    layout: Layout, names: Sequence[str], free: Sequence[int], given: Mapping[str, str]
) -> dict[str, Responses]:
    """An outcome may be absent from a sheet, but not misspelt in it."""
    header = layout.header
    found = {name: Responses(chosen_columns(header, [given[name]], "column", free)) for name in names if name in given}
    exact = {name: [c for c in free if folded(header[c]) == folded(name)] for name in names if name not in given}
    free = [c for c in free if not any(c in x for x in (*exact.values(), *(x.columns for x in found.values())))]
    for name in sorted(exact, key=len, reverse=True):
        if own := _own(header, name, free, exact[name]):
            found[name], free = own, [c for c in free if c not in own.all]
    absent = {folded(split_name(name)[0]): name for name in names if name not in found}
    for c in free:
        if layout.filled(c) and (close := difflib.get_close_matches(_stem(header, c)[0], absent, 1, 0.75)):
            raise PermboError(f"{unknown_outcome(str(header[c]), [absent[close[0]]])} If not, pass it to `ignore=`.")
    return {name: found[name] for name in names if name in found}
