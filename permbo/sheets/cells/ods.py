"""OpenDocument's .ods, from its XML: the readers that exist give values alone, without what is struck or hidden."""

import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element, fromstring

from permbo.sheets.cells.cell import BLANK, Cell, Piece
from permbo.sheets.cells.ods_styles import CELL, Styles
from permbo.sheets.cells.placeholders import Formula, Place, Placeholders
from permbo.sheets.cells.tab import MAX_COLUMNS, Merge, Tab, UnreadTab

_NUMERIC_TYPES = ("float", "percentage", "currency")
_SPACES = ("s", "tab", "line-break")  # Elements that stand for white space.
_FAMILIES = {"p": "paragraph", "span": "text", "a": "text"}  # That of the style of each element of text.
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
        self._formulas: dict[Place, Formula] = {}
        self._styles_used: set[str | None] = set()
        self._columns: list[Element] = []
        for column in table.iter("table-column"):
            self._columns += [column] * min(_count(column, "columns-repeated"), MAX_COLUMNS)

    def read(self) -> Tab:
        tab = Tab(hidden_columns={index for index, column in enumerate(self._columns) if _is_hidden(column)})
        index = 0
        for row in self._table.iter("table-row"):
            self._add_rows(tab, row, index)
            if tab.is_too_large:
                break
            index += _count(row, "rows-repeated")
        self._mark_doubtful_zeros(tab)
        tab.merge(self._merges)
        if any(map(self._styles.has_untested_rule, self._styles_used)):
            tab.notes.append(
                "Some cells are struck through or given a unit by a conditional format with a formula, which was not "
                "applied. If that marks runs as excluded or changes their units, type so in the sheet."
            )
        return tab

    def _mark_doubtful_zeros(self, tab: Tab) -> None:
        placeholders = Placeholders(self._formulas)
        for row in tab.rows:
            row.cells[:] = [
                placeholders.checked((row.number - 1, column), cell) for column, cell in enumerate(row.cells)
            ]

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
            cell = self._cell(element, self._style_of(element, row, column))
            if "formula" in element.attrib:
                formula = _formula(element)
                self._formulas[index, column] = formula
                if formula.value is None:
                    cell = Cell.of(formula.text, uncomputed=True, struck=cell.struck)
            cells += [cell] * repeats
        return cells

    def _note_merge(self, element: Element, index: int, column: int) -> None:
        height = _count(element, "rows-spanned")
        width = _count(element, "columns-spanned")
        if (height, width) != (1, 1):
            self._merges.append(Merge(index, column, index + height - 1, column + width - 1))

    def _style_of(self, element: Element, row: Element, column: int) -> str | None:
        """The name of a cell's style: its own, or else its row's, or else its column's."""
        if style := element.get("style-name") or row.get("default-cell-style-name"):
            return style
        if column < len(self._columns):
            return self._columns[column].get("default-cell-style-name")
        return None

    def _cell(self, element: Element, style: str | None) -> Cell:
        paragraphs = element.findall("p")
        kind = element.get("value-type")
        if kind is None and not paragraphs:
            return BLANK
        self._styles_used.add(style)
        struck = self._styles.is_struck(CELL, style)
        is_error = any("".join(paragraph.itertext()).startswith(_ERROR_STARTS) for paragraph in paragraphs)
        if kind in _NUMERIC_TYPES and "value" in element.attrib and not is_error:
            return self._number(element, style, struck)
        shown = self._shown(element, struck)
        if shown:
            struck = shown.struck
        if kind == "date":
            return Cell.of(element.attrib["date-value"].replace("T", " "), struck=struck)
        if kind == "boolean":
            return Cell.of(element.get("boolean-value") == "true", struck=struck)
        return shown or Cell.of(element.get("string-value"), struck=struck)

    def _number(self, element: Element, style: str | None, struck: bool) -> Cell:
        value = float(element.attrib["value"])
        conditional = self._styles.conditional_style(style, value)
        struck = self._styles.is_struck(CELL, conditional, otherwise=struck)
        shown = self._shown(element, struck)
        if shown.corrected:  # The value is that of all the digits, struck or not.
            return shown
        if shown:
            struck = shown.struck
        if element.get("value-type") == "percentage":
            return Cell.of(value, "0%", struck=struck)
        number_format = self._styles.number_format(conditional, value) or self._styles.number_format(style, value)
        return Cell.of(value, number_format, struck=struck)

    def _shown(self, element: Element, struck: bool) -> Cell:
        """The text that a cell shows. `struck` is what the style of the whole cell says."""
        pieces: list[Piece] = []
        for paragraph in element.findall("p"):
            pieces += self._pieces(paragraph, struck)
            pieces.append(Piece("\n", struck=False))
        return Cell.of_pieces(pieces)

    def _pieces(self, element: Element, struck: bool) -> Iterator[Piece]:
        """The text in a paragraph or a span. `struck` holds around it, and its own style may say otherwise."""
        if element.tag in _SPACES:
            yield Piece(" ", struck)
            return
        if element.tag in _FAMILIES:
            struck = self._styles.is_struck(_FAMILIES[element.tag], element.get("style-name"), otherwise=struck)
        yield Piece(element.text or "", struck)
        for child in element:
            yield from self._pieces(child, struck)
            yield Piece(child.tail or "", struck)


def _formula(cell: Element) -> Formula:
    """A cell's formula and its value. A spreadsheet that computes a number also stores the text that shows it."""
    text = "=" + cell.attrib["formula"].partition("=")[2]
    paragraph = cell.find("p")
    if cell.get("value-type") in _NUMERIC_TYPES and "value" in cell.attrib:
        number = float(cell.attrib["value"])
        if paragraph is None and number == 0:
            return Formula(text, None)
        return Formula(text, number)
    if paragraph is not None:
        shown = "".join(paragraph.itertext())
        return Formula(text, 0 if shown == "0" else shown)
    for attribute in ("string-value", "date-value", "boolean-value"):
        if attribute in cell.attrib:
            return Formula(text, cell.attrib[attribute])
    return Formula(text, None)
