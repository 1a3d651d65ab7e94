"""Dates as sheets spell them."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache

_DATE = re.compile(
    r"(?P<first>\d{1,4})[-/. ]+(?P<middle>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<last>\d{1,4})"
    r"(?:[ t]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::\d\d)?)?"
)
_MONTH_THEN_DAY = re.compile(r"^([a-z]{3,9})\.? (\d{1,2}),?")  # As in "march 2, 2026".
_TIME_OF_DAY = re.compile(r"[ T]\d+:.*")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def now() -> str:
    """The present time in UTC, in ISO form."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


@lru_cache(maxsize=8192)
def readings(text: str) -> frozenset[str]:
    """Each date that the text may mean, in ISO form. Empty if it is no date.

    >>> sorted(readings("3/2/2026")), sorted(readings("2 March 26"))
    (['2026-02-03', '2026-03-02'], ['2026-03-02'])
    """
    text = _MONTH_THEN_DAY.sub(r"\2 \1", text.strip().lower())
    found = _DATE.fullmatch(text)
    if not found:
        return frozenset()
    first, middle, last = found.group("first", "middle", "last")
    month = _month_number(middle)
    if len(first) == 4:
        days = [_iso_day(year=first, month=month, day=last)]
    else:
        days = [_iso_day(year=last, month=month, day=first)]
        if middle.isdecimal():
            days.append(_iso_day(year=last, month=first, day=middle))
    time = _time_suffix(found["hour"], found["minute"])
    return frozenset(iso + time for iso in days if iso)


def _month_number(text: str) -> str:
    """The number of a month that is given by its name. Other text stays as it is."""
    if text[:3] in _MONTHS:
        return str(_MONTHS.index(text[:3]) + 1)
    return text


def _iso_day(year: str, month: str, day: str) -> str | None:
    """The day in ISO form, or None if there is no such day."""
    if len(year) == 2:
        year = f"20{year}"
    if len(year) != 4:
        return None
    try:
        return date(int(year), int(month), int(day)).isoformat()
    except ValueError:
        return None


def _time_suffix(hour: str | None, minute: str | None) -> str:
    """The time of day as it follows a date. Midnight is left out, since spreadsheets add it to a bare date."""
    if hour is None or (int(hour), minute) == (0, "00"):
        return ""
    return f" {int(hour):02}:{minute}"


def same_mark(first: str, second: str) -> bool:
    """Whether two cells name the same day or thing, though a spreadsheet may have respelled one."""
    return first.casefold() == second.casefold() or bool(readings(first) & readings(second))


def day(text: str) -> str:
    """A date without its time of day, in ISO form if it has but one reading. Other text stays as it is."""
    days = {reading[:10] for reading in readings(text)}
    if not days:
        return str(text)
    if len(days) == 1:
        return days.pop()
    return _TIME_OF_DAY.sub("", text)
