"""One cell of a sheet, as every kind of file gives it."""

import datetime
from typing import Any

from permbo.sheets.cells.formats import shown_unit

_ZERO_WIDTH_SPACE = "\u200b"


class Cell(str):
    """A cell's text, with what a workbook knows beside it."""

    exact = False  # It is stored as a number, so its decimal mark is not in doubt.
    unit = ""  # What its format, or a column of units, shows after it. Under "%" the number held is a fraction.
    struck = False  # All of it is struck through.
    uncomputed = False  # It is a formula that no spreadsheet has worked out.
    copied = False  # It is merged with the cell above, whose text it repeats.
    width = 1  # The number of columns that it is merged across.

    @classmethod
    def of(cls, value: Any, number_format: str = "", **state: Any) -> "Cell":
        """The cell that holds a value. `number_format` is in Excel's notation, and `state` sets other attributes."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            digits = repr(value).removesuffix(".0")
            return cls(digits).having(exact=True, unit=shown_unit(number_format), **state)
        text = _as_text(value)
        if not text:
            return BLANK
        return cls(text).having(**state)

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
