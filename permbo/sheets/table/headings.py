"""What a column's name says."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from permbo.errors import Keyword, Message, PermboError
from permbo.sheets.cells import Row, folded
from permbo.space.units import is_known, split_name


def word_set(text: str) -> frozenset[str]:
    """A set of words, from a text that lists them."""
    return frozenset(text.split())


REPLICATE = word_set("rep replicate repeat")
RESPONSE = word_set("response result y value outcome") | REPLICATE
SUMMARY = word_set("avg average mean median")
SPREAD = word_set("sd std stdev se sem cv")
NOTES = word_set("note notes comment comments remarks")
UNNAMED = NOTES | {"", "unnamed"}
IDENTIFIERS = REPLICATE | word_set(
    """id no nr num number entry run trial treatment sample seed experiment exp expt test batch block plate
    well tube vial flask reaction rxn lot day week barcode code serial ref reference notebook page eln
    mouse rat animal subject patient donor passage clone specimen condition session"""
)
#: Names of columns that hold no result.
BOOKKEEPING = (
    (IDENTIFIERS - REPLICATE)
    | SPREAD
    | UNNAMED
    | {"reps", "n", "index", "row", "run order", "order", "operator", "year"}
)
#: Patterns of the words that mark a column as what was done, and as what was planned.
ACTUAL = "actual|actually run|as run|performed"
PLANNED = "plan|planned|target|nominal|intended|set|setpoint"

_MEASURES = word_set(
    """yield purity conversion selectivity activity viability inhibition absorbance abs od fluorescence
    luminescence signal intensity score efficiency titer titre recovery size count cost makespan runtime ee area
    strength growth"""
)
_TRIAL = {"trial", "trial id", "trial no", "trial number"}
_FINAL_BRACKETS = re.compile(r"(?<=\S)\s*[(\[](\D*)[)\]]$")
WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")


class Heading(NamedTuple):
    """A column's name in plain words, without its unit, and the number in it if it has exactly one."""

    words: str
    number: int | None


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """The words and the number in a column's name.

    >>> heading("Rep_2 (mg)")
    Heading(words='rep', number=2)
    """
    name, stated_unit = split_name(text)
    if is_known(stated_unit):
        text = name
    parts = WORD_OR_NUMBER.findall(_FINAL_BRACKETS.sub("", folded(text)))
    words = " ".join(part for part in parts if not part.isdecimal())
    numbers = [int(part[:9]) for part in parts if part.isdecimal()]
    if len(numbers) == 1:
        return Heading(words, numbers[0])
    return Heading(words, None)


def unit(text: str) -> str:
    """The unit in a column's name, or whatever else stands in brackets at its end."""
    if found := _FINAL_BRACKETS.search(folded(text)):
        return found[1]
    return folded(split_name(text)[1])


def without_unit(text: str) -> str:
    """The name of a column, a factor or an outcome, without the unit that it states."""
    return split_name(text)[0]


def has_word(name: str, words: Collection[str]) -> bool:
    """Whether a column's name has any of these words."""
    return any(word in words for word in heading(name).words.split())


def mentions_spread(name: str) -> bool:
    """Whether a column's name has a word such as SD anywhere, even in its brackets."""
    return not SPREAD.isdisjoint(re.findall("[a-z]+", folded(name)))


def is_measure(name: str) -> bool:
    """Whether the name is a usual one for a result."""
    if heading(name).words in RESPONSE:
        return True
    return has_word(name, _MEASURES) and not is_identifier(name)


def is_summary(name: str) -> bool:
    """Whether a column's name is that of a mean or a spread."""
    return heading(name).words in SUMMARY | SPREAD


def is_identifier(name: str) -> bool:
    """Whether the column is named as telling one run from another, as "Entry", "Sample ID" and "Exp. #" are."""
    has_unit = is_known(split_name(name)[1])
    if heading(name).number is not None or has_unit:
        return False
    if name.endswith("#"):
        return True
    words = heading(name).words.split()
    if not words:
        return False
    return words[-1] in ("id", "no", "nr", "code") or set(words) <= IDENTIFIERS | {"name"}


def shown_name(header: Row, column: int) -> str:
    """The name that messages give a column, and that options accept."""
    name = header[column]
    is_shared = header.cells.count(name) > 1
    if is_shared and column in header.groups:
        return f"{header.groups[column]} {name}".strip() or f"column {column + 1}"
    return str(name) or f"column {column + 1}"


def trial_column(header: Row) -> int | None:
    """The column that is named as holding trial numbers, if there is one."""
    for column, name in enumerate(header.cells):
        if heading(name).words in _TRIAL and heading(name).number is None:
            return column
    return None


def named_columns(header: Row, name: str) -> list[int]:
    """The columns with this name, with or without a unit after it. Only the closest kind of match counts."""
    name_and_unit = re.compile(rf"{re.escape(folded(name))}[ _,/]+\D+")
    tests: list[Callable[[str], object]] = [
        lambda text: text == name,
        lambda text: folded(text) == folded(name),
        lambda text: heading(text) == heading(name),
        lambda text: name_and_unit.fullmatch(folded(text)),
    ]
    for matches in tests:
        columns = [column for column in header.filled_columns() if matches(header[column])]
        if columns:
            return columns
    return []


def chosen_columns(header: Row, names: Sequence[str], option: str, free: Collection[int] | None = None) -> list[int]:
    """The columns that the user names in an option: by their names, their groups, or as "column 3".

    `free` holds the columns to choose among. By default, they are all those of the header.
    """
    if free is None:
        free = range(len(header.cells))
    shown = {column: shown_name(header, column) for column in free}
    columns: list[int] = []
    for name in _single_names(names, known={*header.cells, *shown.values()}):
        columns += _columns_called(name, header, shown, Keyword(option))
    return list(dict.fromkeys(columns))


def _single_names(names: Sequence[str], known: Collection[str]) -> list[str]:
    """The names one by one. Commas part several, unless a column has that very name."""
    single = []
    for name in names:
        if name in known:
            single.append(name)
        else:
            single += name.split(",")
    return [name.strip() for name in single]


def _columns_called(name: str, header: Row, shown: dict[int, str], option: Keyword) -> list[int]:
    """The columns that one name means, among those whose names are `shown`."""
    columns = [column for column in shown if shown[column] == name]
    if not columns:
        columns = [column for column in named_columns(header, name) if column in shown]
    if len({folded(shown[column]) for column in columns}) > 1:
        raise PermboError(f'Several columns are named much like "{name}".', Message("Give {} the whole name.", option))
    if not columns:
        columns = [column for column in shown if folded(header.groups.get(column, "")) == folded(name)]
    if not columns:
        raise PermboError(Message('There is no column "{}" for {}.', name, option), _what_to_choose(header, shown))
    return columns


def _what_to_choose(header: Row, shown: dict[int, str]) -> str:
    """The remedy for a name that is none of those `shown`."""
    if not shown:
        return "Every column has another role. Add one to the sheet, or leave the option out."
    names = [shown[column] for column in shown if header[column]] or shown.values()
    choices = ", ".join(f'"{name}"' for name in names)
    if header.cells:
        return f"Choose from: {choices}."
    return f"No header was found, so columns go by their places. Choose from: {choices}."
