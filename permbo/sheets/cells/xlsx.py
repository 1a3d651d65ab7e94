"""Excel's .xlsx. openpyxl streams the cells; a pass over the XML finds what its streaming reader leaves out."""

import io
import re
import zipfile
from functools import partial
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from permbo.sheets.cells.cell import BLANK, Cell, Piece
from permbo.sheets.cells.placeholders import Formula, Place, Placeholders
from permbo.sheets.cells.tab import MAX_COLUMNS, Merge, Tab, UnreadTab

_COMPUTE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(1|true)"')


def tabs(data: bytes, archive: zipfile.ZipFile) -> dict[str, UnreadTab]:
    """The workbook's tabs, by their titles."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, rich_text=True)
    settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    asks_to_compute = bool(_COMPUTE_ON_OPENING.search(settings))
    return {
        sheet.title: UnreadTab(sheet.sheet_state == "visible", partial(_tab, sheet, asks_to_compute))
        for sheet in book.worksheets
    }


class _Outline:
    """What a tab's XML says of hidden rows and columns, merges, formulas and rich text. All is counted from 0."""

    def __init__(self, source: IO[bytes]) -> None:
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.merges: list[Merge] = []
        self.formulas: dict[Place, Formula] = {}
        self.rich_texts: dict[Place, Any] = {}  # Those that stand in the cell, and not among shared strings.
        row_number = 0
        for _, element in iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "row":
                row_number = int(element.get("r", row_number + 1))
                self._add_row(element, row_number - 1)
                element.clear()
            elif tag == "col":
                self._add_columns(element)
            elif tag == "mergeCell":
                self._add_merge(element)

    def _add_row(self, row: Element, index: int) -> None:
        from openpyxl.utils import coordinate_to_tuple

        if _is_hidden(row):
            self.hidden_rows.add(index)
        column = -1
        for cell in row.iterfind("{*}c"):
            column += 1
            if address := cell.get("r"):
                column = coordinate_to_tuple(address)[1] - 1
            self._add_cell(cell, (index, column))

    def _add_cell(self, cell: Element, place: Place) -> None:
        formula = cell.find("{*}f")
        if formula is not None:
            self.formulas[place] = Formula(f"={formula.text or ''}", _stored_value(cell))
        if cell.find("{*}is/{*}r") is not None:
            from openpyxl.cell.rich_text import CellRichText

            self.rich_texts[place] = CellRichText.from_tree(cell.find("{*}is"))

    def _add_columns(self, columns: Element) -> None:
        if _is_hidden(columns):
            first = int(columns.attrib["min"]) - 1
            end = min(int(columns.attrib["max"]), MAX_COLUMNS)
            self.hidden_columns.update(range(first, end))

    def _add_merge(self, merge: Element) -> None:
        from openpyxl.utils import range_boundaries

        left, top, right, bottom = range_boundaries(merge.get("ref"))
        self.merges.append(Merge(top - 1, left - 1, bottom - 1, right - 1))


def _is_hidden(element: Element) -> bool:
    return element.get("hidden") in ("1", "true")


def _stored_value(cell: Element) -> float | str | None:
    """The value that the file holds for a formula, or None if it holds none. Empty text is a value."""
    kind = cell.get("t", "n")
    value = cell.findtext("{*}v") or cell.findtext("{*}is/{*}t")
    if not value:
        return "" if kind in ("str", "inlineStr") else None
    if kind == "n" or (kind == "str" and value == "0"):
        return float(value)
    return value


def _tab(sheet: Any, asks_to_compute: bool) -> Tab:
    with sheet._get_source() as source:
        outline = _Outline(source)
    placeholders = Placeholders(outline.formulas, asks_to_compute=asks_to_compute)
    tab = Tab(hidden_columns=outline.hidden_columns)
    sheet.reset_dimensions()  # The size that a file states may be wrong.
    for index, row in enumerate(sheet.iter_rows()):
        cells = []
        for column, cell in enumerate(row):
            value = outline.rich_texts.get((index, column), cell.value)
            cells.append(placeholders.checked((index, column), _cell(cell, value)))
        tab.add(index + 1, cells, hidden=index in outline.hidden_rows)
        if tab.is_too_large:
            break
    tab.merge(outline.merges)
    return tab


def _cell(cell: Any, value: Any) -> Cell:
    """A value with the style of one of openpyxl's cells."""
    if value is None:
        return BLANK
    struck = bool(cell.font and cell.font.strike)
    if isinstance(value, list):
        return Cell.of_pieces([_piece(part, struck) for part in value])
    return Cell.of(value, cell.number_format or "", struck=struck)


def _piece(part: Any, cell_is_struck: bool) -> Piece:
    """A part of rich text. One without a font of its own has the cell's."""
    if isinstance(part, str):
        return Piece(part, cell_is_struck)
    return Piece(part.text, bool(part.font.strike))
