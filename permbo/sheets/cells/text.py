"""Text files: CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from permbo.errors import PermboError
from permbo.sheets.cells.cell import Cell
from permbo.sheets.cells.tab import Tab
from permbo.sheets.formulas import unescape

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?(?=[\r\n])')  # Excel honours such a first line.
_IN_QUOTES = re.compile(r'"[^"]*"')
_SAMPLED_CHARACTERS = 200_000


def text_readings(text: str, name: str, delimiter: str | None) -> Iterator[tuple[str, Tab]]:
    """Each delimiter that the text may have, the likeliest first, with the rows that it gives."""
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    if delimiter is not None:
        delimiter = _checked(delimiter)
        yield delimiter, _split(text, name, delimiter)
        return
    likeliest, *others = _possible_delimiters(text)
    yield likeliest, _split(text, name, likeliest)
    for other in others:
        try:
            tab = _split(text, name, other)
        except PermboError:
            continue
        yield other, tab


def _checked(delimiter: str) -> str:
    """The character that the user means by a delimiter."""
    if delimiter in ("tab", "\\t"):
        return "\t"
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise PermboError(f'The delimiter is "{delimiter}".', "Give one character, or the word tab.")
    return delimiter


def _possible_delimiters(text: str) -> list[str]:
    """Those in the most lines come first, then those that part the most lines alike. A space is the last resort."""
    lines = [_IN_QUOTES.sub("", line) for line in text[:_SAMPLED_CHARACTERS].splitlines() if line.strip()]

    def merit(delimiter: str) -> tuple[int, int]:
        lines_by_count = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return lines_by_count.total(), max(lines_by_count.values(), default=0)

    ranked = [*sorted("\t;|,", key=merit, reverse=True), " "]
    return [delimiter for delimiter in ranked if delimiter == "," or delimiter in text]


def _split(text: str, name: str, delimiter: str) -> Tab:
    """The rows under one delimiter. A stray quotation mark is forgiven, unless it would swallow the rows below it."""
    try:
        return _rows(text, delimiter, strict=True)
    except csv.Error as error:
        if "end of data" in str(error):
            raise _invalid(name, error) from None
    try:
        return _rows(text, delimiter, strict=False)
    except csv.Error as error:
        raise _invalid(name, error) from None


def _rows(text: str, delimiter: str, *, strict: bool) -> Tab:
    tab = Tab()
    records = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
    for number, record in enumerate(records, 1):
        tab.add(number, [Cell.of(unescape(field)) for field in record])
        if tab.is_too_large:
            break
    return tab


def _invalid(name: str, error: csv.Error) -> PermboError:
    return PermboError(f"{name} is not valid CSV ({error}).", "Look for a quotation mark left open.")
