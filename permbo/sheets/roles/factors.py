"""Finding each factor's columns: what was planned, and what was done."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from permbo.errors import PermboError
from permbo.sheets.cells import Cell, Row, folded
from permbo.sheets.table.headings import ACTUAL, PLANNED, chosen_columns, named_columns

_DONE = (
    rf"{ACTUAL}|real|used|measured|weighed|added|achieved|delivered|dispensed|applied|given|true|corrected|final|act"
)


@dataclass(frozen=True)
class FactorColumns:
    plan: int | None = None
    actual: int | None = None

    @property
    def columns(self) -> list[int]:
        return [c for c in (self.plan, self.actual) if c is not None]


def _qualified(header: Row, words: str, free: Sequence[int]) -> Row:
    """The names that have one of these words, without it. Others are blank."""
    word = re.compile(rf"[(\[]({words})[)\]]|(?<![^\W_])({words})(?![^\W_])\.?,? ?", re.IGNORECASE)
    names = [
        word.sub("", name).strip(" _-,") if c in free and word.search(name) else ""
        for c, name in enumerate(header.cells)
    ]
    return Row(header.number, list(map(Cell, names)))


def _only(header: Row, name: str, found: Sequence[int]) -> int | None:
    if len(found) > 1:
        listed = " and ".join(f'"{header[c]}"' for c in found)
        raise PermboError(f'{listed} could each hold "{name}". Rename all but one, or say which with `column=`.')
    return found[0] if found else None


def find_factors(
    header: Row, names: Sequence[str], free: Sequence[int], given: Mapping[str, str]
) -> dict[str, FactorColumns]:
    """A column that is `given` for a factor, or that has exactly its name, belongs to no other."""
    own = {name: [c for c in free if folded(header[c]) == folded(name)] for name in names}
    own = {name: [c for c in found if header[c] == name] or found for name, found in own.items()}
    own |= {name: chosen_columns(header, [given[name]], "column", free) for name in names if name in given}
    rest = [c for c in free if not any(c in found for found in own.values())]
    done, planned = (_qualified(header, words, rest) for words in (_DONE, PLANNED))
    plain = Row(
        0, [name if c in rest and not done[c] and not planned[c] else Cell() for c, name in enumerate(header.cells)]
    )
    factors = {}
    for name in names:
        bare = _only(header, name, own[name] or named_columns(plain, name))
        plan, actual = (None if name in given else _only(header, name, named_columns(x, name)) for x in (planned, done))
        if plan is not None and actual is None:
            factors[name] = FactorColumns(plan, bare)
        elif bare is not None or actual is not None:
            factors[name] = FactorColumns(plan if bare is None else bare, actual)
    return factors
