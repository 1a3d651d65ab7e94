"""The unit that a number format shows after a number."""

import re
from functools import lru_cache

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')  # Text in quotes, or one character after a backslash.
_UP_TO_LAST_DIGIT = re.compile(r'^[^"]*[0#?](?=[^0#?]|$)')


@lru_cache(maxsize=256)
def shown_unit(number_format: str) -> str:
    """The unit in a format in Excel's notation. A quoted percent sign does not scale the number, so it is a word.

    >>> shown_unit('0.0 "mM"'), shown_unit("0.0%"), shown_unit('0.0"%"')
    ('mM', '%', 'percent')
    """
    section = number_format.split(";")[0]
    if "%" in _LITERAL.sub("", section):
        return "%"
    after_digits = _UP_TO_LAST_DIGIT.sub("", section)
    unit = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(after_digits)).strip()
    if unit == "%":
        return "percent"
    return unit
