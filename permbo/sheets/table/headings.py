"""What a column's name says."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from permbo.errors import PermboError
from permbo.sheets.cells import Row, folded
from permbo.space.units import is_known, split_name

_UNIT = re.compile(r"(?<=\S)\s*[(\[](\D*)[)\]]$")
REPLICATE = {"rep", "replicate", "repeat"}
RESPONSE = {"response", "result", "y", "value", "outcome", *REPLICATE}
SUMMARY = {"avg", "average", "mean", "median"}
SPREAD = {"sd", "std", "stdev", "se", "sem", "cv"}
NOTES = {"note", "notes", "comment", "comments", "remarks"}
UNNAMED = {"", "unnamed", *NOTES}
ACTUAL = "actual|actually run|as run|performed"
PLANNED = "plan|planned|target|nominal|intended|set|setpoint"
_IDENTIFIERS = """id no nr num number entry run trial treatment sample seed experiment exp expt test batch block plate
    well tube vial flask reaction rxn lot day week barcode code serial ref reference notebook page eln
    mouse rat animal subject patient donor passage clone specimen condition session"""
IDENTIFIERS = {*_IDENTIFIERS.split(), *REPLICATE}
BOOKKEEPING = {
    *IDENTIFIERS,
    *SPREAD,
    *UNNAMED,
    "reps",
    "n",
    "index",
    "row",
    "run order",
    "order",
    "operator",
    "year",
} - REPLICATE
_MEASURES = """yield purity conversion selectivity activity viability inhibition absorbance abs od fluorescence
    luminescence signal intensity score efficiency titer titre recovery size count cost makespan runtime ee area
    strength growth"""
_TRIAL = {"trial", "trial id", "trial no", "trial number"}


@lru_cache(maxsize=4096)
def heading(text: str) -> tuple[str, int | None]:
    """A column's name in plain words, without its unit, and its number: "Rep_2 (mg)" gives ("rep", 2)."""
    name, stated = split_name(text)
    words = re.findall(r"[^\W\d_]+|\d+", _UNIT.sub("", folded(name if is_known(stated) else text)))
    numbers = [int(word[:9]) for word in words if word.isdecimal()]
    return " ".join(word for word in words if not word.isdecimal()), numbers[0] if len(numbers) == 1 else None


def unit(text: str) -> str:
    """The unit in a column's name, or whatever else stands in brackets at its end."""
    return found[1] if (found := _UNIT.search(folded(text))) else folded(split_name(text)[1])


def is_measure(name: str) -> bool:
    """Whether the name is a usual one for a result."""
    words = heading(name)[0]
    return words in RESPONSE or (not is_identifier(name) and any(x in _MEASURES.split() for x in words.split()))


def is_identifier(name: str) -> bool:
    """Whether the column is named as telling one run from another, as "Entry", "Sample ID" and "Exp. #" are."""
    words, number = heading(name)
    if number is not None or is_known(split_name(name)[1]):
        return False
    parts = words.split()
    return name.endswith("#") or (
        bool(parts) and (parts[-1] in ("id", "no", "nr", "code") or set(parts) <= IDENTIFIERS | {"name"})
    )


def shown_name(header: Row, column: int) -> str:
    """The name that messages give a column, and that options accept."""
    group = header.groups.get(column, "") if header.cells.count(header[column]) > 1 else ""
    return f"{group} {header[column]}".strip() or f"column {column + 1}"


def trial_column(header: Row) -> int | None:
    return next((c for c, text in enumerate(header.cells) if heading(text) in {(t, None) for t in _TRIAL}), None)


def named_columns(header: Row, name: str) -> list[int]:
    """The columns with this name, with or without a unit after it."""
    tests: list[Callable[[str], object]] = [
        lambda x: x == name,
        lambda x: folded(x) == folded(name),
        lambda x: heading(x) == heading(name),
        lambda x: re.fullmatch(rf"{re.escape(folded(name))}[ _,/]+\D+", folded(x)),
    ]
    matches = ([c for c, text in enumerate(header.cells) if text and same(text)] for same in tests)
    return next(filter(None, matches), [])


def chosen_columns(header: Row, names: Sequence[str], option: str, free: Collection[int] | None = None) -> list[int]:
    """The columns that the user names in an option: by their names, their groups, or as "column 3"."""
    free = range(len(header.cells)) if free is None else free
    shown = {c: shown_name(header, c) for c in free}
    columns: list[int] = []
    for name in (
        part.strip() for x in names for part in ([x] if x in (*header.cells, *shown.values()) else x.split(","))
    ):
        named = [c for c in free if shown[c] == name] or [c for c in named_columns(header, name) if c in free]
        if len({folded(shown[c]) for c in named}) > 1:
            raise PermboError(f'Several columns are named much like "{name}". Give `{option}=` the whole name.')
        if not (named := named or [c for c in free if folded(header.groups.get(c, "")) == folded(name)]):
            listed = ", ".join(f'"{shown[c]}"' for c in free if header[c])
            raise PermboError(f'There is no column "{name}" for `{option}=`. Choose from: {listed}.')
        columns += named
    return list(dict.fromkeys(columns))


def is_summary(name: str) -> bool:
    """Whether a column's name is that of a mean or a spread."""
    return heading(name)[0] in SUMMARY | SPREAD
