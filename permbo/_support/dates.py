"""Dates as sheets spell them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache

_DATE = re.compile(r"(\d{1,4})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})(?:[ t]+(\d{1,2}):(\d\d)(?::\d\d)?)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@lru_cache(maxsize=8192)
def readings(text: str) -> frozenset[str]:
    """Each date that the text may mean, in ISO form. Empty if it is no date.

    >>> sorted(readings("3/2/2026")), sorted(readings("2 March 26"))
    (['2026-02-03', '2026-03-02'], ['2026-03-02'])
    """
    text = re.sub(r"^([a-z]{3,9})\.? (\d{1,2}),?", r"\2 \1", text.strip().lower())
    if not (match := _DATE.fullmatch(text)):
        return frozenset()
    first, middle, last, hour, minute = match.groups()
    time = f" {int(hour):02}:{minute}" if hour and (int(hour), minute) != (0, "00") else ""
    month = str(_MONTHS.index(middle[:3]) + 1) if middle[:3] in _MONTHS else middle
    if len(first) == 4:
        ways = [(first, month, last)]
    else:
        ways = [(last, month, first), (last, first, month)] if middle.isdecimal() else [(last, month, first)]
    found = set()
    for year, month, day in ways:
        with suppress(ValueError):
            if len(year) in (2, 4):
                found.add(date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)).isoformat() + time)
    return frozenset(found)


def same_mark(first: str, second: str) -> bool:
    """Whether two cells name the same day or thing, though a spreadsheet may have respelled one."""
    return first.casefold() == second.casefold() or bool(readings(first) & readings(second))


def day(text: str) -> str:
    """A date without its time of day, in ISO form if it has but one reading. Other text stays as it is."""
    days = {reading[:10] for reading in readings(text)}
    return days.pop() if len(days) == 1 else re.sub(r"[ T]\d+:.*", "", text) if days else str(text)
