"""From a file to rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from permbo._support.files import MAX_FILE_BYTES, decode
from permbo.errors import MAX_TRIALS, PermboError
from permbo.sheets.formulas import unescape

#: Rows that may stand above the data.
PREAMBLE = 100
_MAX_COLUMNS = 1000


class Exact(str):
    """A cell that a workbook stores as a number, so that its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Row:
    """A row that is not empty, with its number as a spreadsheet shows it. Cells past its end are blank."""

    number: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def too_many_rows(name: str) -> PermboError:
    return PermboError(f"{name} has more than {MAX_TRIALS:,} runs, which is the limit. Keep fewer rows.")


def _cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip().strip("\u200b")


def _rows(name: str, lines: Iterable[Sequence[Any]]) -> list[Row]:
    rows: list[Row] = []
    for number, line in enumerate(lines, 1):
        if any(value not in (None, "") for value in line[_MAX_COLUMNS:]):
            raise PermboError(f"{name}, row {number}: over {_MAX_COLUMNS:,} columns. Keep at most 200 components.")
        cells = [_cell(value) for value in line[:_MAX_COLUMNS]]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
        if len(rows) > MAX_TRIALS + PREAMBLE:
            raise too_many_rows(name)
    return rows


def _split(text: str, name: str, delimiter: str) -> list[Row]:
    def records(strict: bool) -> Iterator[list[str]]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
        return (list(map(unescape, record)) for record in reader)

    try:
        try:
            return _rows(name, records(strict=True))
        except csv.Error as error:
            if "end of data" in str(error):  # An open quotation mark would swallow the rows below it.
                raise
            return _rows(name, records(strict=False))
    except csv.Error as error:
        raise PermboError(f"{name} is not valid CSV ({error}). Look for a quotation mark left open.") from None


def text_readings(
    data: bytes, name: str, encoding: str | None, delimiter: str | None, words: Iterable[str]
) -> Iterator[tuple[str, list[Row]]]:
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


def workbook_sheets(data: bytes, name: str, wanted: str | None) -> dict[str, list[Row]]:
    """The rows of each visible sheet of an xlsx file, or of the one wanted."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise PermboError(f"{name} unpacks to more than the limit of 20 MB. Keep only the runs in it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which we do not read.
            shown, typed = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            titles = [sheet.title for sheet in shown.worksheets if wanted or sheet.sheet_state == "visible"]
            if wanted is not None and wanted not in titles:
                raise PermboError(f'{name} has no sheet "{wanted}". Choose from: {", ".join(titles)}.')
            return {t: _rows(name, _values(shown[t], typed[t])) for t in ([wanted] if wanted else titles)}
    except PermboError:
        raise
    except Exception as error:  # A broken workbook raises almost anything, from zipfile, expat or openpyxl.
        raise PermboError(f"{name} is no readable workbook ({error}). Save it again as .xlsx or CSV.") from None


def _values(shown: Any, typed: Any) -> Iterator[list[Any]]:
    """A formula that no program has worked out yet stays as its text, so that it cannot pass for a blank."""
    shown.reset_dimensions()
    typed.reset_dimensions()
    for cells, formulas in zip(shown.iter_rows(), typed.iter_rows(values_only=True), strict=True):
        yield [
            formula if cell.value is None and cell.data_type != "str" else cell.value
            for cell, formula in zip(cells, formulas, strict=True)
        ]
