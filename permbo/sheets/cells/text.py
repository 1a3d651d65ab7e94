"""Text files: CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from permbo._support.files import decode
from permbo.errors import PermboError
from permbo.sheets.cells.cell import Cell, Tab
from permbo.sheets.formulas import unescape


def _split(text: str, name: str, delimiter: str) -> Tab:
    def read(strict: bool) -> Tab:
        tab = Tab()
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
        for number, record in enumerate(reader, 1):
            if not tab.add(number, [Cell.of(unescape(field)) for field in record]):
                break
        return tab

    try:
        try:
            return read(strict=True)
        except csv.Error as error:
            if "end of data" in str(error):  # An open quotation mark would swallow the rows below it.
                raise
            return read(strict=False)
    except csv.Error as error:
        raise PermboError(f"{name} is not valid CSV ({error}). Look for a quotation mark left open.") from None


def text_readings(
    data: bytes, name: str, encoding: str | None, delimiter: str | None, words: Iterable[str]
) -> Iterator[tuple[str, Tab]]:
    """The rows under each delimiter that the text may have, the likeliest first."""
    text = decode(data, name, encoding, words)
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise PermboError(f'The delimiter is "{delimiter}". Give one character, or the word tab.')
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:200_000].splitlines() if line.strip()]

    def fit(mark: str) -> tuple[int, int]:
        widths = Counter(line.count(mark) for line in lines if mark in line)
        return -widths.total(), -max(widths.values(), default=0)

    first, *others = (
        [delimiter] if delimiter else [x for x in [*sorted("\t;|,", key=fit), " "] if x == "," or x in text]
    )
    yield first, _split(text, name, first)
    for mark in others:
        with suppress(PermboError):
            yield mark, _split(text, name, mark)
