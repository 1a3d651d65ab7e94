"""What a column's name says."""

import re
from collections.abc import Callable

from permbo.errors import PermboError
from permbo.sheets.cells import folded
from permbo.sheets.files import Row

_UNIT = re.compile(r"(?<=\S)\s*[(\[](\D*)[)\]]$")
REPLICATE = {"rep", "replicate", "repeat"}
RESPONSE = {"response", "result", "y", "value", "outcome", *REPLICATE}
SUMMARY = {"avg", "average", "mean", "median"}
SPREAD = {"sd", "std", "stdev", "se", "sem", "cv"}
NOTES = {"note", "notes", "comment", "comments", "remarks"}
UNNAMED = {"", "unnamed", *NOTES}
BOOKKEEPING = {
    *(
        "reps",
        "id",
        "no",
        "nr",
        "n",
        "index",
        "row",
        "run",
        "run order",
        "order",
        "trial",
        "treatment",
        "sample",
        "seed",
    ),
    *("experiment", "exp", "batch", "block", "plate", "well", "tube", "day", "week", "date", "operator"),
    *("reps", "state", "status", *SPREAD, *UNNAMED),
}
_TRIAL = {"trial", "trial id", "trial no", "trial number"}


def heading(text: str) -> tuple[str, int | None]:
    """A column's name in plain words, without its unit, and its number: "Rep_2 (mg)" gives ("rep", 2)."""
    words = re.findall(r"[^\W\d_]+|\d+", _UNIT.sub("", folded(text)))
    numbers = [int(word[:9]) for word in words if word.isdecimal()]
    return " ".join(word for word in words if not word.isdecimal()), numbers[0] if len(numbers) == 1 else None


def unit(text: str) -> str:
    """What stands in brackets at the end of a column's name."""
    return found[1] if (found := _UNIT.search(folded(text))) else ""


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


def named_column(header: Row, name: str) -> int | None:
    if len(found := named_columns(header, name)) > 1:
        raise PermboError(f'{len(found)} columns are named "{name}". Rename all but one.')
    return found[0] if found else None


def is_summary(name: str) -> bool:
    """Whether a column's name is that of a mean or a spread."""
    return heading(name)[0] in SUMMARY | SPREAD
