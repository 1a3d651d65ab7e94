"""OpenDocument's .ods, from its XML: the readers that exist give values alone, without what is struck or hidden."""

import zipfile
from functools import partial
from xml.etree.ElementTree import Element, fromstring

from permbo.sheets.cells.cell import Cell
from permbo.sheets.cells.ods_styles import Styles
from permbo.sheets.cells.tab import MAX_COLUMNS, Merge, Tab, UnreadTab

_NUMERIC_TYPES = ("float", "percentage", "currency")
_SPACES = ("s", "tab", "line-break")  # Elements that stand for white space.
_ERROR_STARTS = ("#", "Err:")


def tabs(archive: zipfile.ZipFile) -> dict[str, UnreadTab]:
    """The workbook's tabs, by their titles."""
    roots = [_parsed(archive.read(name)) for name in ("styles.xml", "content.xml") if name in archive.namelist()]
    styles = Styles(roots)
    return {
        table.attrib["name"]: UnreadTab(styles.is_shown(table.get("style-name")), partial(_tab, table, styles))
        for table in roots[-1].iter("table")
    }


def _parsed(data: bytes) -> Element:
    """The tree without its namespaces. Where two attributes then share a name, the first is the standard's."""
    root = fromstring(data)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in reversed(element.attrib.items())}
    return root


def _count(element: Element, what: str) -> int:
    """How many rows or columns an element repeats over or spans, as in "rows-repeated"."""
    return int(element.get(f"number-{what}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get("visibility", "visible") != "visible"


def _tab(table: Element, styles: Styles) -> Tab:
    return _TableReader(table, styles).read()


class _TableReader:
    """Reads one tab, in which a single element may stand for many equal rows, columns or cells."""

    def __init__(self, table: Element, styles: Styles) -> None:
        self._table = table
        self._styles = styles
        self._merges: list[Merge] = []
        self._columns: list[Element] = []
        for column in table.iter("table-column"):
            self._columns += [column] * min(_count(column, "columns-repeated"), MAX_COLUMNS)
        formulas = [cell for cell in table.iter("table-cell") if "formula" in cell.attrib]
        self._only_zeros = len(formulas) > 1 and all(map(_is_zero, formulas))  # As a script leaves them.

    def read(self) -> Tab:
        tab = Tab(hidden_columns={index for index, column in enumerate(self._columns) if _is_hidden(column)})
        index = 0
        for row in self._table.iter("table-row"):
            self._add_rows(tab, row, index)
            if tab.is_too_large:
                break
            index += _count(row, "rows-repeated")
        tab.merge(self._merges)
        return tab

    def _add_rows(self, tab: Tab, row: Element, index: int) -> None:
        cells = self._cells(row, index)
        if not any(cells):  # An empty row may repeat a million times.
            return
        for offset in range(_count(row, "rows-repeated")):
            tab.add(index + offset + 1, cells, hidden=_is_hidden(row))
            if tab.is_too_large:
                return

    def _cells(self, row: Element, index: int) -> list[Cell]:
        cells: list[Cell] = []
        for element in row:
            column = len(cells)
            self._note_merge(element, index, column)
            repeats = min(_count(element, "columns-repeated"), MAX_COLUMNS + 1 - column)
            cells += [self._cell(element, self._style_of(element, column))] * repeats
        return cells

    def _note_merge(self, element: Element, index: int, column: int) -> None:
        height = _count(element, "rows-spanned")
        width = _count(element, "columns-spanned")
        if (height, width) != (1, 1):
            self._merges.append(Merge(index, column, index + height - 1, column + width - 1))

    def _style_of(self, element: Element, column: int) -> str | None:
        """The name of a cell's style: its own, or else its column's."""
        if own := element.get("style-name"):
            return own
        if column < len(self._columns):
            return self._columns[column].get("default-cell-style-name")
        return None

    def _cell(self, element: Element, style: str | None) -> Cell:
        paragraphs = element.findall("p")
        has_no_value = "formula" in element.attrib and (self._only_zeros or not paragraphs) and _is_zero(element)
        if has_no_value:
            return Cell.of("=" + element.attrib["formula"].partition("=")[2], uncomputed=True)
        kind = element.get("value-type")
        if kind == "date":
            return Cell.of(element.attrib["date-value"].replace("T", " "), struck=self._styles.is_struck(style))
        if kind == "boolean":
            return Cell.of(element.get("boolean-value") == "true")
        whole = "\n".join(self._text(paragraph, with_struck=True) for paragraph in paragraphs)
        kept = "\n".join(self._text(paragraph, with_struck=False) for paragraph in paragraphs)
        struck = self._styles.is_struck(style) or bool(whole and not kept)
        if kind in _NUMERIC_TYPES and not whole.startswith(_ERROR_STARTS):
            number_format = "0%" if kind == "percentage" else self._styles.number_format(style)
            return Cell.of(float(element.attrib["value"]), number_format, struck=struck)
        return Cell.of(kept or whole or element.get("string-value"), struck=struck)

    def _text(self, element: Element, *, with_struck: bool) -> str:
        text = element.text or ""
        for child in element:
            if child.tag in _SPACES:
                text += " "
            elif with_struck or not self._styles.is_struck(child.get("style-name")):
                text += self._text(child, with_struck=with_struck)
            text += child.tail or ""
        return text


def _is_zero(element: Element) -> bool:
    return element.get("value-type") != "string" and float(element.get("value", 0)) == 0
