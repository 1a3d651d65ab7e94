"""Stage 1: from a file to rows of cells, each with its format and its state, and from a cell to a label or a number."""

from permbo.sheets.cells.cell import BLANK, Cell
from permbo.sheets.cells.labels import Labels, counted_from, folded, is_missing, split_order
from permbo.sheets.cells.numbers import NumberReader, is_number
from permbo.sheets.cells.tab import NO_HEADER, PREAMBLE, Row, Tab, too_many_rows

__all__ = [
    "BLANK",
    "NO_HEADER",
    "PREAMBLE",
    "Cell",
    "Labels",
    "NumberReader",
    "Row",
    "Tab",
    "counted_from",
    "folded",
    "is_missing",
    "is_number",
    "split_order",
    "too_many_rows",
]
