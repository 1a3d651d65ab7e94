"""Numbers as people write them: with either decimal mark, a spread, a power of ten or a unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from permbo._support.dates import readings
from permbo.errors import PermboError
from permbo.sheets.cells.cell import Cell
from permbo.sheets.formulas import PLAIN_NUMBER

_DIGITS = r"[+-]?(?:\d{1,3}(?:[ '\u2019]\d{3})+(?!\d)(?:[.,]\d+)?|[.,]?\d[\d.,]*)(?:[eE][+-]?\d+)?"
_UNIT = r"(?:%|° ?[CF]?|[$€£¥]|/?[^\W\d_][\w/·.^%-]*)"
_WRITTEN = re.compile(
    rf"(?P<currency>[$€£¥])? ?\(?(?P<digits>{_DIGITS})(?: ?[x\u00d7*·] ?10\^(?P<power>[+-]?\d+))? ?(?P<first>{_UNIT})??"
    rf"(?: ?\(?(?:±|\+/?-) ?{_DIGITS} ?(?P<spread>{_UNIT})??\)?)? ?(?P<last>{_UNIT})?"
)
_NO_UNIT = re.compile(r"x\d|(st|nd|rd|th|[oOI]+)$|[oOlI][\d.]+$")  # A product, an ordinal, or a mistyped digit.
_POWER = re.compile("(?<=10)([⁺⁻]?[⁰¹²³⁴-⁹]+)")
_BOUND = re.compile(r"(?:[<>≤≥~≈]=?|ca\.?|approx\.?|about|below|above|under|over) ?[+-]?[.,]?\d.*|[\d.,]+\+", re.I)


class Written(NamedTuple):
    digits: str
    unit: str = ""
    power: int = 0


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", _POWER.sub(r"^\1", text))
    return " ".join(text.replace("\u2212", "-").removeprefix("'").split())


def _under(mark: str, text: str) -> float | None:
    """The number that the text is if `mark` is the decimal mark."""
    text, thousands = _plain(text), f"[{',' if mark == '.' else '.'} '\u2019]"
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+(\{mark}\d*)?", text):
        text = re.sub(thousands, "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if PLAIN_NUMBER.fullmatch(text) else None


@lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    return _under(".", text) is not None or _under(",", text) is not None


def written(text: str) -> Written | None:
    """The parts of a cell that holds one amount. Its spread is dropped.

    >>> written("41.2 ± 0.3 mg"), written("41.2; 43.0"), written("4O")
    (Written(digits='41.2', unit='mg', power=0), None, None)
    """
    if is_number(text):
        return Written(text)
    text = _plain(text)
    if not (found := _WRITTEN.fullmatch(text)) or not is_number(found["digits"]) or text.count("(") != text.count(")"):
        return None
    unit = found["currency"] or found["first"] or found["last"] or found["spread"] or ""
    if unit in ("k", "e", "E", "x") or readings(text) or _NO_UNIT.match(unit):
        return None
    return (
        None if text.startswith("(") and "±" not in text else Written(found["digits"], unit, int(found["power"] or 0))
    )


def looks_numeric(cell: Cell) -> bool:
    """Whether the cell was meant as an amount, readable or not."""
    text = _plain(cell)
    starts = re.match(r"[(\[$€£¥]?[+-]?[.,]?\d|=|#[A-Z]", text) or _BOUND.fullmatch(text)
    return bool(starts) and not readings(text)


def unreadable(cell: Cell) -> PermboError:
    """Why a cell is no amount, and what to type instead."""
    text = _plain(cell)
    if cell.uncomputed or text.startswith("="):
        return PermboError(
            f'"{cell}" seems to be a formula with no value yet. Recalculate the sheet, and save it as .xlsx.'
        )
    if _BOUND.fullmatch(text):
        return PermboError(
            f'"{cell}" is a bound or a guess. Type the one number to use, such as half of a limit of detection.'
        )
    if readings(text):
        return PermboError(f'"{cell}" is a date. Type the number again, in a cell that is formatted as a number.')
    if looks_numeric(cell) and len(re.findall(r"\d+(?:[.,]\d+)?", text)) > 1:
        return PermboError(f'"{cell}" holds several numbers. Type one, and give each replicate a column of its own.')
    return PermboError(f'"{cell}" is no number. Type a number, "failed", or nothing.')


def number_reader(texts: Iterable[str], delimiter: str | None, decimal: str | None) -> Callable[[str], float]:
    """A parser of the digits in one sheet. Its clear numbers settle what the mark in one such as 1,234 means."""
    if decimal not in (None, ".", ","):
        raise PermboError(f'The decimal mark is "{decimal}". Use "." or ",".')
    shown: dict[str, str] = {}
    for text in texts:
        if not getattr(text, "exact", False) and (parts := written(text)):
            marks = [mark for mark in ".," if _under(mark, parts.digits) is not None]
            shown |= {marks[0]: text} if len(marks) == 1 else {}

    def read(text: str) -> float:
        if getattr(text, "exact", False):
            return float(text)
        ways = {mark: x for mark in decimal or ".," if (x := _under(mark, text)) is not None}
        if not ways:
            raise unreadable(Cell(text))
        if len(set(ways.values())) == 1:
            return next(iter(ways.values()))
        usual = "," if delimiter == ";" else "."
        [mark, *rivals] = shown or {usual}
        # One stray decimal comma must not turn each 1.234 of a sheet with decimal points into a thousand.
        if not rivals and (mark in text or list(shown) == [usual]):
            return ways[mark]
        stray = "".join(f', since another cell holds "{shown[x]}"' for x in shown if x not in text)
        raise PermboError(
            f'"{text}" may be {ways["."]:g} or {ways[","]:g}{stray}. Pass `decimal="."` or `decimal=","` to say.'
        )

    return read
