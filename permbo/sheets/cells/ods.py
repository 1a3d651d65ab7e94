"""OpenDocument's .ods, from its XML: the readers that exist give values alone, without what is struck or hidden."""

import zipfile
from functools import partial
from xml.etree.ElementTree import Element, fromstring

from permbo.sheets.cells.cell import MAX_COLUMNS, Cell, Merge, Tab
from permbo.sheets.cells.workbooks import Tabs


def _parsed(data: bytes) -> Element:
    """The tree without its namespaces. Where two attributes then share a name, the first is the standard's."""
    root = fromstring(data)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in reversed(element.attrib.items())}
    return root


class _Styles:
    def __init__(self, roots: list[Element]) -> None:
        named = [x for root in roots for x in root.iter() if x.tag.endswith("style") and "name" in x.attrib]
        self._named = {x.attrib["name"]: x for x in named}

    def get(self, name: str | None, attribute: str) -> str | None:
        """From the style, or else from those that it inherits from."""
        for _ in self._named:
            if (style := self._named.get(name or "")) is None:
                break
            if found := next((x.get(attribute) for x in style.iter() if attribute in x.attrib), None):
                return found
            name = style.get("parent-style-name")
        return None

    def struck(self, name: str | None) -> bool:
        return self.get(name, "text-line-through-style") not in (None, "none")

    def number_format(self, name: str | None) -> str:
        """In Excel's notation, as far as it shows a unit."""
        style = self._named.get(self.get(name, "data-style-name") or "")
        if style is not None and style.tag == "percentage-style":
            return "0%"
        return f'0"{style[-1].text or ""}"' if style is not None and len(style) and style[-1].tag == "text" else ""


def _text(element: Element, styles: _Styles, *, with_struck: bool) -> str:
    parts = [element.text or ""]
    for child in element:
        if with_struck or not styles.struck(child.get("style-name")):
            parts.append(
                " " if child.tag in ("s", "tab", "line-break") else _text(child, styles, with_struck=with_struck)
            )
        parts.append(child.tail or "")
    return "".join(parts)


def _is_zero(element: Element) -> bool:
    return element.get("value-type") != "string" and float(element.get("value", 0)) == 0


def _cell(element: Element, style: str | None, styles: _Styles, placeholders: bool) -> Cell:
    kind, struck = element.get("value-type"), styles.struck(style)
    kept, whole = ("\n".join(_text(p, styles, with_struck=x) for p in element.findall("p")) for x in (False, True))
    if "formula" in element.attrib and (placeholders or not element.findall("p")) and _is_zero(element):
        return Cell.of("=" + element.attrib["formula"].partition("=")[2], uncomputed=True)
    if kind in ("float", "percentage", "currency") and not whole.startswith(("#", "Err:")):
        number_format = "0%" if kind == "percentage" else styles.number_format(style)
        return Cell.of(float(element.attrib["value"]), number_format, struck=struck or bool(whole and not kept))
    if kind == "date":
        return Cell.of(element.attrib["date-value"].replace("T", " "), struck=struck)
    if kind == "boolean":
        return Cell.of(element.get("boolean-value") == "true")
    return Cell.of(kept or whole or element.get("string-value"), struck=struck or bool(whole and not kept))


def _count(element: Element, what: str) -> int:
    return int(element.get(f"number-{what}", 1))


def _tab(table: Element, styles: _Styles) -> Tab:
    columns = [x for x in table.iter("table-column") for _ in range(min(_count(x, "columns-repeated"), MAX_COLUMNS))]
    tab = Tab(hidden_columns={c for c, x in enumerate(columns) if x.get("visibility", "visible") != "visible"})
    merges: list[Merge] = []
    formulas = [x for x in table.iter("table-cell") if "formula" in x.attrib]
    placeholders, index = len(formulas) > 1 and all(map(_is_zero, formulas)), 0  # As a script leaves them.
    for row in table.iter("table-row"):
        cells: list[Cell] = []
        for element in row:
            at, default = len(cells), columns[len(cells) : len(cells) + 1]
            style = element.get("style-name") or next((x.get("default-cell-style-name") for x in default), None)
            if (span := (_count(element, "rows-spanned"), _count(element, "columns-spanned"))) != (1, 1):
                merges.append((index, at, index + span[0] - 1, at + span[1] - 1))
            cells += [_cell(element, style, styles, placeholders)] * min(
                _count(element, "columns-repeated"), MAX_COLUMNS + 1 - at
            )
        count, hidden = _count(row, "rows-repeated"), row.get("visibility", "visible") != "visible"
        if any(cells) and not all(tab.add(index + k + 1, cells, hidden=hidden) for k in range(count)):
            break
        index += count
    tab.merge(merges)
    return tab


def tabs(archive: zipfile.ZipFile) -> Tabs:
    roots = [_parsed(archive.read(name)) for name in ("styles.xml", "content.xml") if name in archive.namelist()]
    styles = _Styles(roots)
    return {
        table.attrib["name"]: (styles.get(table.get("style-name"), "display") != "false", partial(_tab, table, styles))
        for table in roots[-1].iter("table")
    }
