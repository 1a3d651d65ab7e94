"""Stage 1: from a file to rows of cells, each with its format and its state, and from a cell to a label or a number."""

from permbo.sheets.cells.cell import PREAMBLE, Cell, Row, Tab, too_many_rows
from permbo.sheets.cells.labels import Labels, counted_from, folded, is_missing, split_order
from permbo.sheets.cells.numbers import is_number, number_reader

__all__ = [
    "PREAMBLE",
    "Cell",
    "Labels",
    "Row",
    "Tab",
    "counted_from",
    "folded",
    "is_missing",
    "is_number",
    "number_reader",
    "split_order",
    "too_many_rows",
]
