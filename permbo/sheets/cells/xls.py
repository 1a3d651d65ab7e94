"""Excel's old .xls, by xlrd: unlike the faster readers, it gives formats and what is struck or hidden."""

import io
from functools import partial
from typing import Any

from permbo.sheets.cells.cell import Cell, Tab
from permbo.sheets.cells.workbooks import Tabs


def _cell(book: Any, cell: Any) -> Cell:
    import xlrd

    style, value = book.xf_list[cell.xf_index], cell.value
    if cell.ctype == xlrd.XL_CELL_DATE:
        value = xlrd.xldate_as_datetime(value, book.datemode)
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code[value]
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    number_format = getattr(book.format_map.get(style.format_key), "format_str", "") or ""
    return Cell.of(value, number_format, struck=bool(book.font_list[style.font_index].struck_out))


def _tab(book: Any, sheet: Any) -> Tab:
    tab = Tab(hidden_columns={column for column, about in sheet.colinfo_map.items() if about.hidden})
    for index in range(sheet.nrows):
        hidden = index in sheet.rowinfo_map and bool(sheet.rowinfo_map[index].hidden)
        if not tab.add(index + 1, [_cell(book, cell) for cell in sheet.row(index)], hidden=hidden):
            break
    # xlrd does not say which cells are formulas, and those that a script wrote all hold 0.
    for column in range(max((len(row.cells) for row in tab.rows), default=0)):
        rows = [row for row in tab.rows if row[column].exact]
        for row in rows if len(rows) > 2 and all(row[column] == "0" for row in rows) else ():
            row.cells[column] = Cell.of("0", uncomputed=True)
    tab.merge((top, left, below - 1, beyond - 1) for top, below, left, beyond in sheet.merged_cells)
    return tab


def tabs(data: bytes) -> Tabs:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return {sheet.name: (sheet.visibility == 0, partial(_tab, book, sheet)) for sheet in book.sheets()}
