"""The errors and warnings that a user can cause, and the argument checks that raise them.

A message names its remedy as Python spells it, in backticks: "pass `replace=True`". The command line rewords
what stands in backticks as its own flags, so nothing below it names one.
"""

import numbers
import re
import warnings
from collections.abc import Iterable
from typing import Any

MAX_COMPONENTS = 200
MAX_STEPS = 200
MAX_TRIALS = 5000
_EXAMPLES, _KINDS = 3, 6  # How many lines of one kind a message shows, and how many kinds.


class PermboError(Exception):
    """Bad input. The message names the cause and the remedy."""


class SpaceExhausted(PermboError):
    """Every allowed order has been tried or is pending."""


class FitError(PermboError):
    """No model could be fitted to the results."""


class StorageError(PermboError):
    """The study file is out of reach for now: locked, read-only, full or away."""


class BadRows(PermboError):
    """Rows that cannot be taken. `problems` holds one sentence for each."""

    def __init__(self, problems: list[str], remedy: str = "") -> None:
        super().__init__(problems, remedy)
        self.problems = problems
        self.remedy = remedy

    def __str__(self) -> str:
        return "\n".join([*grouped(self.problems), self.remedy]).strip()


class PermboWarning(UserWarning):
    """Something unusual happened, and the work went on."""


def grouped(lines: Iterable[str]) -> list[str]:
    """The first few lines of each kind, and a count of the rest. Lines of a kind differ only in names and numbers."""
    kinds: dict[str, list[str]] = {}
    for line in lines:
        kind = re.sub(r'"[^"]*"|[-+]?\d[\d.,e]*|\([^)]*\)', "", line)
        kinds.setdefault(" ".join(kind.split()[-6:]), []).append(line)
    shown = []
    for alike in list(kinds.values())[:_KINDS]:
        if len(alike) > _EXAMPLES + 1:
            rest = [found[0] for line in alike[_EXAMPLES:] if (found := re.search(r"(?<=[Rr]ow )\d+", line))]
            rows = f" (rows {', '.join(rest[:5])}{', ...' if len(rest) > 5 else ''})" if rest else ""
            alike = [
                *alike[:_EXAMPLES],
                f"... and {len(alike) - _EXAMPLES:,} more like these{rows}, {len(alike):,} in all.",
            ]
        shown += alike
    others = sum(map(len, list(kinds.values())[_KINDS:]))
    return shown + ([f"... and {others:,} of other kinds."] if others else [])


def warn(message: str) -> None:
    warnings.warn(message, PermboWarning, stacklevel=3)


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return `value` as an int, or say why it is no whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise PermboError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)
    if number < low:
        raise PermboError(f"{name} must be at least {low}, not {number}.")
    if high is not None and number > high:
        raise PermboError(f"{name} is {number}, past the limit of {high:,}. Use {high:,} or fewer.")
    return number


def component_count(m: Any) -> int:
    return whole_number("The number of components", m, 2, MAX_COMPONENTS)


def quoted(value: Any) -> str:
    """A label as messages show it: text in double quotes, anything else as it prints."""
    return f'"{value}"' if isinstance(value, str) else str(value)


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"
