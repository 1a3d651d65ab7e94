"""The conditions under which a workbook applies one part of a format, such as ">=0"."""

import operator
import re

_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
}
_CONDITION = re.compile(r"\s*(?P<sign><=|>=|!=|<>|<|>|=)\s*(?P<bound>[+-]?\d+(\.\d+)?([eE][+-]?\d+)?)\s*")


def is_comparison(condition: str) -> bool:
    """Whether a condition compares with a number, and so can be tested here."""
    return bool(_CONDITION.fullmatch(condition))


def holds(condition: str, value: float) -> bool:
    """Whether the condition is a comparison with a number that the value meets."""
    found = _CONDITION.fullmatch(condition)
    if not found:
        return False
    return _COMPARISONS[found["sign"]](value, float(found["bound"]))
