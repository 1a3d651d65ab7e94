"""Whether a descriptor holds numbers or categories, and each of its values as one of those."""

import datetime
import decimal
import math
import numbers
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from permbo.errors import BadRows, PermboError, quoted, warn
from permbo.space.arguments import Label, plain
from permbo.space.descriptors import Value

AS_CATEGORIES = "If its values are categories, start each with a letter."
_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = datetime.timedelta(days=1)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NUMERIC_START = re.compile(r"[<>~]?[+-]?[.,]?\d")
_DASHES = {"-", "\u2013", "\u2014", "--"}
_PLACEHOLDERS = {"", "n/a", "#n/a", "n.a.", "<na>", "nan", "null", "?", "n.d.", "n/d", "tbd", "unknown"}
#: These stand for a missing number, but may be categories: no coating, sodium, neodymium, a negative charge.
_AMONG_NUMBERS = {"none", "na", "nd", ".", *_DASHES}
_TRUTHS = {"true": "yes", "yes": "yes", "false": "no", "no": "no"}


def is_placeholder(text: str) -> bool:
    """Whether a text, among numbers, stands for a missing one."""
    return text.strip().casefold() in _PLACEHOLDERS | _AMONG_NUMBERS


def are_mostly_numbers(number_count: int, count: int) -> bool:
    """Whether so many of a descriptor's values are numbers that any other value is taken for a slip."""
    return number_count > 0 and 2 * number_count >= count


def categories(texts: Mapping[Any, str]) -> dict[Any, Value | None]:
    """Each text as a category, or None if it stands for a missing one. True and false become "yes" and "no"."""
    has_signs = "+" in texts.values()
    found: dict[Any, str] = {}
    for key, text in texts.items():
        is_a_dash = text in _DASHES and not has_signs
        if not (text.casefold() in _PLACEHOLDERS or text == "NA" or is_a_dash):
            found[key] = str(text)
    if all(text.casefold() in _TRUTHS for text in found.values()):
        found = {key: _TRUTHS[text.casefold()] for key, text in found.items()}
    return {key: found.get(key) for key in texts}


def days(moment: datetime.date) -> float:
    """A date, with or without a time of day, as the number of days since 1970 began."""
    if not isinstance(moment, datetime.datetime):
        moment = datetime.datetime.combine(moment, datetime.time())
    if moment.tzinfo is not None:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return (moment - _EPOCH) / _DAY


def _is_absent(value: Any) -> bool:
    """Whether a value is None, NaN, or one of the marks that NumPy and pandas have for a missing value."""
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    return isinstance(value, numbers.Number | np.datetime64) and bool(value != value)


def _number(value: Any) -> float | None:
    """The number that a value stands for, if it does. A date counts in days, and a length of time in seconds."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.date):
        return days(value)
    if isinstance(value, datetime.time):
        return value.hour * 3600.0 + value.minute * 60 + value.second
    if isinstance(value, str):
        return _number_in(value.strip())
    if isinstance(value, numbers.Real | decimal.Decimal | np.bool_):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    return None


def _number_in(text: str) -> float | None:
    with suppress(ValueError):
        if _ISO_DATE.match(text):
            return days(datetime.datetime.fromisoformat(text))
        if "_" not in text:  # Python reads 1_2 as 12.
            return float(text)
    return None


def _is_truth(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _holds_numbers(values: Collection[Any]) -> bool:
    """Whether a descriptor is a number: some value is one, or text spells one and most start as one does."""
    filled = [value for value in values if not (isinstance(value, str) and is_placeholder(value))]
    if any(not isinstance(value, str) and not _is_truth(value) for value in filled):
        return True
    texts = [value.strip() for value in filled if isinstance(value, str)]
    meant = [text for text in texts if _number(text) is not None or _NUMERIC_START.match(text)]
    return any(_number(text) is not None for text in texts) and are_mostly_numbers(len(meant), len(filled))


def _numbers(name: str, given: Mapping[Label, Any]) -> dict[Label, Value | None]:
    found: dict[Label, Value | None] = {}
    problems = []
    for label, value in given.items():
        if isinstance(value, str) and is_placeholder(value):
            continue
        number = _number(value)
        cause = f'The descriptor "{name}" of {quoted(label)} is {quoted(plain(value))}'
        if number is None:
            problems.append(f"{cause}, which is no number.")
        elif not math.isfinite(number):
            problems.append(f"{cause}, which is not finite.")
        found[label] = number
    if problems:
        raise BadRows(problems, f"Give a finite number, or None if it is not known. {AS_CATEGORIES}")
    return found


def checked_column(name: str, given: Mapping[Label, Any], *, is_category: bool = False) -> dict[Label, Value | None]:
    """One descriptor's values by label, as numbers or else as categories, with None for those that are missing.

    Args:
        name: The descriptor's name.
        given: Its values as the user gave them.
        is_category: Whether the values are known to be categories, even if they look like numbers.
    """
    present = {label: value for label, value in given.items() if not _is_absent(value)}
    for label, value in present.items():
        if not isinstance(value, str) and _number(value) is None:
            raise PermboError(
                f'The descriptor "{name}" of {quoted(label)} is {value!r}.', "Give a number, a date, text or None."
            )
    if not is_category and _holds_numbers(present.values()):
        return dict.fromkeys(given) | _numbers(name, present)
    found = categories({label: str(value).strip() for label, value in present.items()})
    spelled = [text for text in found.values() if _number(text) is not None]
    if spelled and not is_category:
        warn(f'The descriptor "{name}" is taken for a category, though it holds "{spelled[0]}": most of it is text.')
    return dict.fromkeys(given) | found
