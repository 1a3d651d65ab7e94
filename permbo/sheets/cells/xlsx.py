"""Excel's .xlsx. openpyxl streams the cells; a pass over the XML finds what its streaming reader leaves out."""

import io
import re
import zipfile
from functools import partial
from typing import Any
from xml.etree.ElementTree import iterparse

from permbo.sheets.cells.cell import BLANK, MAX_COLUMNS, Cell, Merge, Tab
from permbo.sheets.cells.workbooks import Tabs


class _Outline:
    """Hidden rows and columns, merged ranges, and the formulas that have no value of their own."""

    def __init__(self, source: Any, never_computed: bool) -> None:
        from openpyxl.utils import coordinate_to_tuple, range_boundaries

        self.rows, self.columns, self.merges = set[int](), set[int](), list[Merge]()
        formulas: dict[tuple[int, int], tuple[str, str | None]] = {}
        row = column = 0
        for event, element in iterparse(source, ("start", "end")):
            tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
            if event == "start":
                if tag == "row":
                    row, column = int(element.get("r", row + 1)), 0
            elif tag == "c":
                column = coordinate_to_tuple(element.get("r"))[1] if element.get("r") else column + 1
                if (formula := element.find("{*}f")) is not None:
                    value = element.findtext("{*}v") or ("" if element.get("t") == "str" else None)
                    formulas[row, column] = f"={formula.text or ''}", value
            elif tag == "row":
                self.rows.update([row] if hidden else [])
                element.clear()
            elif tag == "col" and hidden:
                self.columns.update(range(int(element.get("min")) - 1, min(int(element.get("max")), MAX_COLUMNS)))
            elif tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.get("ref"))
                self.merges.append((top - 1, left - 1, bottom - 1, right - 1))
        # Scripts store 0 in place of a formula's value, and usually ask for everything to be computed on opening.
        placeholders = never_computed or (len(formulas) > 1 and all(value == "0" for _, value in formulas.values()))
        self.uncomputed = {
            at: text for at, (text, value) in formulas.items() if value is None or (placeholders and value == "0")
        }


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return BLANK
    struck = bool(cell.font and cell.font.strike)
    if isinstance(value, list):  # Rich text. What is struck within it was corrected by the rest.
        kept = [str(part) for part in value if not getattr(getattr(part, "font", None), "strike", struck)]
        value, struck = "".join(kept).strip() or str(value), not "".join(kept).strip()
    return Cell.of(value, cell.number_format or "", struck=struck)


def _tab(sheet: Any, never_computed: bool) -> Tab:
    with sheet._get_source() as source:
        outline = _Outline(source, never_computed)
    tab = Tab(hidden_columns=outline.columns)
    sheet.reset_dimensions()
    for number, line in enumerate(sheet.iter_rows(), 1):
        cells = [
            Cell.of(text, uncomputed=True) if (text := outline.uncomputed.get((number, column))) else _cell(cell)
            for column, cell in enumerate(line, 1)
        ]
        if not tab.add(number, cells, hidden=number in outline.rows):
            break
    tab.merge(outline.merges)
    return tab


def tabs(data: bytes, archive: zipfile.ZipFile) -> Tabs:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, rich_text=True)
    settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    never_computed = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    return {x.title: (x.sheet_state == "visible", partial(_tab, x, never_computed)) for x in book.worksheets}
