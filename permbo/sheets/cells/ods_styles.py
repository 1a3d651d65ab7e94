"""What the styles of an .ods file say: whether text is struck through, a number's unit, and whether a tab is shown."""

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

from permbo.sheets.cells.conditions import holds, is_comparison

# Families of styles. Two styles may share a name if their families differ.
CELL = "table-cell"
_TAB = "table"
_NUMBER_FORMAT = "number format"

_DIGITS = ("number", "scientific-number", "fraction")  # The elements of a number format that show the number.
_SUBJECT = re.compile(r"^(\w+:)?(value|cell-content)\(\)")  # What a condition begins with, as in "value()>=0".


class Styles:
    """The styles in the XML trees of a workbook."""

    def __init__(self, roots: Iterable[Element]) -> None:
        self._styles: dict[tuple[str | None, str | None], Element] = {}
        for root in roots:
            for element in root.iter():
                if element.tag == "style" and "name" in element.attrib:
                    self._styles[element.get("family"), element.get("name")] = element
                elif element.tag.endswith("-style") and "name" in element.attrib:
                    self._styles[_NUMBER_FORMAT, element.get("name")] = element

    def is_shown(self, name: str | None) -> bool:
        """Whether a tab with this style is visible."""
        for style in self._lineage(_TAB, name):
            for properties in style.iterfind("table-properties[@display]"):
                return properties.get("display") != "false"
        return True

    def is_struck(self, family: str, name: str | None, otherwise: bool = False) -> bool:
        """Whether a style strikes text through. If neither it nor its parents say, the answer is `otherwise`."""
        for style in self._lineage(family, name):
            for properties in style.iterfind("text-properties"):
                line = {properties.get("text-line-through-style"), properties.get("text-line-through-type")} - {None}
                if line:
                    return "none" not in line
        return otherwise

    def conditional_style(self, name: str | None, value: float) -> str | None:
        """The style that a cell's style lays over itself for this value, if any."""
        for rule in self._rules(name):
            if holds(_condition(rule), value):
                return rule.get("apply-style-name")
        return None

    def has_untested_rule(self, name: str | None) -> bool:
        """Whether a cell's style strikes it through or gives it a unit, under a condition that is a formula."""
        for rule in self._rules(name):
            applied = rule.get("apply-style-name")
            matters = self.is_struck(CELL, applied) or self.number_format(applied, 1.0)
            if matters and not is_comparison(_condition(rule)):
                return True
        return False

    def number_format(self, name: str | None, value: float) -> str:
        """The format in which a cell's style shows this value, in Excel's notation, as far as it has a unit."""
        for style in self._lineage(CELL, name):
            if format_name := style.get("data-style-name"):
                return self._in_excel_notation(format_name, value)
        return ""

    def _in_excel_notation(self, format_name: str, value: float) -> str:
        for section in self._sections(format_name, value):
            if section.tag == "percentage-style":
                return "0%"
            if any(part.tag in _DIGITS for part in section):  # A section may show a dash for 0, and no unit.
                return f'0"{_unit_in(section)}"'
        return ""

    def _sections(self, format_name: str, value: float) -> list[Element]:
        """The sections of a number format, led by the one for this value.

        A format is itself the section for all values that none of its `map` elements sends to another.
        """
        rules: list[Element] = []
        if (_NUMBER_FORMAT, format_name) in self._styles:
            rules = self._styles[_NUMBER_FORMAT, format_name].findall("map")
        applying = [rule.get("apply-style-name") for rule in rules if holds(_condition(rule), value)]
        others = [rule.get("apply-style-name") for rule in rules]
        keys = [(_NUMBER_FORMAT, name) for name in (*applying, format_name, *others)]
        return [self._styles[key] for key in keys if key in self._styles]

    def _rules(self, name: str | None) -> list[Element]:
        """The conditional formats of a cell's style and of its parents."""
        return [rule for style in self._lineage(CELL, name) for rule in style.iterfind("map")]

    def _lineage(self, family: str, name: str | None) -> Iterator[Element]:
        """The style with this name, then its parent, and so on."""
        seen = set()
        while name not in seen:
            seen.add(name)
            style = self._styles.get((family, name), self._styles.get((None, name)))  # A script may omit the family.
            if style is None:
                return
            yield style
            name = style.get("parent-style-name")


def _condition(rule: Element) -> str:
    """The condition of a `map` element, without its subject: ">=0" for "value()>=0"."""
    return _SUBJECT.sub("", rule.get("condition", ""))


def _unit_in(section: Element) -> str:
    """The text that follows the number in a section of a number format."""
    unit = ""
    for part in section:
        if part.tag in _DIGITS:
            if float(part.get("display-factor", 1)) != 1:  # The unit is that of the number shown, not of the one held.
                return ""
            unit = ""
        elif part.tag == "text":
            unit += part.text or ""
    if unit.count(")") > unit.count("("):  # It closes the brackets around a negative number.
        return "".join(unit.rsplit(")", 1))
    return unit
