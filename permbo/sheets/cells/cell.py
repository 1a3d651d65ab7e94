"""One cell of a sheet, as every kind of file gives it."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

from permbo.sheets.cells.formats import shown_unit

_ZERO_WIDTH_SPACE = "\u200b"


class Piece(NamedTuple):
    """A stretch of a cell's text that is all struck through, or not at all."""

    text: str
    struck: bool


class Cell(str):
    """A cell's text, with what a workbook knows beside it."""

    exact = False  # It is stored as a number, so its decimal mark is not in doubt.
    unit = ""  # What its format, or a column of units, shows after it. Under "%" the number held is a fraction.
    struck = False  # All of it is struck through.
    corrected = False  # A part of it was struck through, and is left out of its text.
    uncomputed = False  # It is a formula that no spreadsheet has worked out.
    doubtful_zero = False  # It is a formula that gives 0, as all in its tab do, so they may not have been worked out.
    copied = False  # It is merged with the cell above, whose text it repeats.
    width = 1  # The number of columns that it is merged across.

    @classmethod
    def of(cls, value: Any, number_format: str = "", **state: Any) -> "Cell":
        """The cell that holds a value. `number_format` is in Excel's notation, and `state` sets other attributes."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            digits = repr(value).removesuffix(".0")
            return cls(digits).having(exact=True, unit=shown_unit(number_format, value), **state)
        text = _as_text(value)
        if not text:
            return BLANK
        return cls(text).having(**state)

    @classmethod
    def of_pieces(cls, pieces: Sequence[Piece]) -> "Cell":
        """The cell with this text. What is struck through within it was corrected by the rest, and is left out."""
        whole = cls.of("".join(piece.text for piece in pieces))
        kept = cls.of("".join(piece.text for piece in pieces if not piece.struck))
        if kept == whole:
            return whole
        if not kept:
            return whole.having(struck=True)
        return kept.having(corrected=True)

    def having(self, **state: Any) -> "Cell":
        """A cell like this one, with these attributes set."""
        if not any(state.values()):
            return self
        cell = Cell(self)
        vars(cell).update(vars(self), **state)
        return cell


BLANK = Cell()


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value).strip().strip(_ZERO_WIDTH_SPACE)
