"""The unit that a number format shows after a number."""

import re
from functools import lru_cache

from permbo.sheets.cells.conditions import holds

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')  # Text in quotes, or one character after a backslash.
_UP_TO_LAST_DIGIT = re.compile(r'^[^"]*[0#?](?=[^0#?]|$)')
_CONDITION = re.compile(r"\[([<>=][^\]]*)\]")
_IN_THOUSANDS = re.compile(r"[0#?],+(?![0#?,])")  # Each comma after the last digit divides the number by 1,000.


def shown_unit(number_format: str, value: float) -> str:
    """The unit that a format in Excel's notation gives a value.

    A quoted percent sign does not scale the number, so it is a word.

    >>> shown_unit('0.0 "mM"', 2), shown_unit("0.0%", 0.4), shown_unit('0.0"%"', 40)
    ('mM', '%', 'percent')
    """
    return _unit_of_section(_section_for(number_format, value))


def _section_for(number_format: str, value: float) -> str:
    """The section of a format that holds the value's unit: the first, unless sections have conditions like [>=10]."""
    sections = number_format.split(";")
    for section in sections:
        condition = _CONDITION.search(section)
        if condition is None or holds(condition[1], value):
            return section
    return ""


@lru_cache(maxsize=256)
def _unit_of_section(section: str) -> str:
    codes = _LITERAL.sub("", section)
    if "%" in codes:
        return "%"
    if _IN_THOUSANDS.search(codes):  # The unit is that of the number shown, and not of the one held.
        return ""
    after_digits = _UP_TO_LAST_DIGIT.sub("", section)
    unit = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(after_digits)).strip()
    if unit == "%":
        return "percent"
    return unit
