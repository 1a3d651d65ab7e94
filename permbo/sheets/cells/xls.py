"""Excel's old .xls, by xlrd: unlike the faster readers, it gives formats and what is struck or hidden."""

import io
from functools import partial
from typing import Any

from permbo.sheets.cells.cell import Cell, Piece
from permbo.sheets.cells.placeholders import Formula, Place, Placeholders
from permbo.sheets.cells.tab import Merge, Tab, UnreadTab
from permbo.sheets.cells.xls_formulas import formula_places


def tabs(data: bytes) -> dict[str, UnreadTab]:
    """The workbook's tabs, by their titles."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return {
        sheet.name: UnreadTab(sheet.visibility == 0, partial(_tab, book, sheet, places))
        for sheet, places in zip(book.sheets(), formula_places(data), strict=True)
    }


def _tab(book: Any, sheet: Any, formulas: list[Place]) -> Tab:
    placeholders = Placeholders({place: Formula("=", sheet.cell_value(*place)) for place in formulas})
    hidden_rows = {index for index, about in sheet.rowinfo_map.items() if about.hidden}
    tab = Tab(hidden_columns={column for column, about in sheet.colinfo_map.items() if about.hidden})
    for index in range(sheet.nrows):
        cells = []
        for column, cell in enumerate(sheet.row(index)):
            font_changes = sheet.rich_text_runlist_map.get((index, column), [])
            cells.append(placeholders.checked((index, column), _cell(book, cell, font_changes)))
        tab.add(index + 1, cells, hidden=index in hidden_rows)
        if tab.is_too_large:
            break
    tab.merge(Merge(top, left, below - 1, beyond - 1) for top, below, left, beyond in sheet.merged_cells)
    return tab


def _cell(book: Any, cell: Any, font_changes: list[tuple[int, int]]) -> Cell:
    """One of xlrd's cells. In rich text, `font_changes` gives the offset and the index of each new font."""
    style = book.xf_list[cell.xf_index]
    if font_changes:
        return Cell.of_pieces(_pieces(book, cell.value, [(0, style.font_index), *font_changes]))
    return Cell.of(_value(book, cell), _number_format(book, style), struck=_is_struck(book, style.font_index))


def _pieces(book: Any, text: str, font_changes: list[tuple[int, int]]) -> list[Piece]:
    ends = [start for start, _ in font_changes[1:]] + [len(text)]
    return [
        Piece(text[start:end], _is_struck(book, font)) for (start, font), end in zip(font_changes, ends, strict=True)
    ]


def _is_struck(book: Any, font_index: int) -> bool:
    return bool(book.font_list[font_index].struck_out)


def _number_format(book: Any, style: Any) -> str:
    if style.format_key not in book.format_map:
        return ""
    return book.format_map[style.format_key].format_str or ""


def _value(book: Any, cell: Any) -> Any:
    """What the cell holds. The file stores dates, errors and truth values as numbers."""
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return cell.value
