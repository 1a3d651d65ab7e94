"""What the styles of an .ods file say: whether text is struck through, a number's unit, and whether a tab is shown."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element


class Styles:
    """The styles in the XML trees of a workbook, by name."""

    def __init__(self, roots: Iterable[Element]) -> None:
        self._by_name: dict[str | None, Element] = {}
        for root in roots:
            for element in root.iter():
                if element.tag.endswith("style") and "name" in element.attrib:
                    self._by_name[element.attrib["name"]] = element

    def is_shown(self, name: str | None) -> bool:
        """Whether a tab with this style is visible."""
        return self._attribute(name, "display") != "false"

    def is_struck(self, name: str | None) -> bool:
        return self._attribute(name, "text-line-through-style") not in (None, "none")

    def number_format(self, name: str | None) -> str:
        """The format of a cell with this style, in Excel's notation, as far as it shows a unit."""
        style = self._by_name.get(self._attribute(name, "data-style-name"))
        if style is None:
            return ""
        if style.tag == "percentage-style":
            return "0%"
        if len(style) and style[-1].tag == "text":
            return f'0"{style[-1].text or ""}"'
        return ""

    def _lineage(self, name: str | None) -> Iterator[Element]:
        """The style with this name, then its parent, and so on."""
        seen = set()
        while name in self._by_name and name not in seen:
            seen.add(name)
            yield self._by_name[name]
            name = self._by_name[name].get("parent-style-name")

    def _attribute(self, name: str | None, attribute: str) -> str | None:
        """An attribute of a style, or else of the nearest that it inherits from."""
        for style in self._lineage(name):
            for element in style.iter():
                if value := element.get(attribute):
                    return value
        return None
