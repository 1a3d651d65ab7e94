"""Reading the numbers of one quantity, from one or more columns, in one unit."""

import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal

from permbo.errors import PermboError
from permbo.sheets.cells import Cell
from permbo.sheets.cells.numbers import Written, unreadable, written
from permbo.sheets.table.headings import SPREAD, heading, shown_name
from permbo.sheets.table.layout import Layout
from permbo.space import Continuous, Integer, units

_NEAR = 5  # A percentage fits its neighbours if it is within this factor of their range.


def _times_ten(value: float, power: int) -> float:
    return float(Decimal(repr(value)).scaleb(power)) if power else value


class Amounts:
    """`unit` is what `read` gives its numbers in: the one that is `wanted`, or else the one that the sheet uses.

    For a factor, its `limits` say which of several units the study means.
    """

    def __init__(
        self,
        layout: Layout,
        columns: Sequence[int],
        number: Callable[[str], float],
        wanted: str = "",
        limits: Continuous | Integer | None = None,
    ) -> None:
        self._header, self._number, self._limits = layout.header, number, limits
        found: list[tuple[int, float, str]] = []
        for column in columns:
            for cell in layout.filled(column):
                with suppress(PermboError):
                    found += [] if cell.struck else [(column, *self._as_written(cell, column))]
        used = Counter(unit for *_, unit in found if unit)
        self._bare = [abs(value) for _, value, unit in found if not unit]
        stated = {
            c: units.split_name(self._header[c])[1] or units.split_name(self._header.groups.get(c, ""))[1]
            for c in columns
        }
        # Brackets such as (isolated) or (mean) hold no unit, if the cells have one or the study knows better.
        stated = {c: x for c, x in stated.items() if units.is_known(x) or not (used or _is_remark(x))}
        general = wanted or next(filter(None, stated.values()), "")
        self._stated = {c: stated.get(c) or general for c in columns}
        self.unit = general or self._commonest(used, found)

    def _commonest(self, used: Counter[str], found: list[tuple[int, float, str]]) -> str:
        if self._bare or not used:
            return "%" if used.keys() & {"%", units.FRACTION} and max(self._bare) > 1 else ""
        ranked = [unit for unit, _ in used.most_common()]
        if self._limits and (
            fitting := [x for x in (*ranked, "%") if (x in used or units.FRACTION in used) and self._fits(x, found)]
        ):
            return fitting[0]
        return "%" if "%" in used and ranked[0] == units.FRACTION else ranked[0]

    def _fits(self, unit: str, found: list[tuple[int, float, str]]) -> bool:
        assert self._limits
        values = [x for _, value, own in found if (x := units.converted(value, own, unit)) is not None]
        return bool(values) and self._limits.low <= statistics.median(values) <= self._limits.high

    def _as_written(self, cell: Cell, column: int) -> tuple[float, str]:
        if cell.exact:
            return float(cell), units.FRACTION if cell.unit == "%" else cell.unit
        text = re.sub(r"(?i),? ?\((n ?= ?\d+|(sd|se|sem) ?=? ?[\d.,]+)\)", "", cell)
        if SPREAD.intersection(
            re.findall(r"[a-z]+", self._header[column].lower())
        ):  # Then 41.2 (0.3) is no second number.
            text = re.sub(r" ?\([\d.,]+\)$", "", text)
        parts: Written | None = None if cell.uncomputed else written(text)
        if parts is None:
            raise unreadable(cell)
        return _times_ten(self._number(parts.digits), parts.power), parts.unit or cell.unit

    def read(self, cell: Cell, column: int) -> float:
        try:
            return self._read(cell, column)
        except PermboError as error:
            raise PermboError(f'Under "{shown_name(self._header, column)}", {error}') from None

    def _read(self, cell: Cell, column: int) -> float:
        value, own = self._as_written(cell, column)
        if self._bare and self.unit in ("", "%") and own in ("%", units.FRACTION):
            return self._among_bare(cell, value, own)
        unit = own or self._stated[column] or self.unit
        if unit == self.unit:
            return value
        if not self.unit or (self._bare and not self._stated[column]):
            raise PermboError(
                f'"{cell}" has a unit or a mark that other cells lack. Put the unit in the header, or in all.'
            )
        if (result := units.converted(value, unit, self.unit)) is None:
            raise PermboError(
                f'"{cell}" is in {unit}, which cannot be converted to {self.unit}. Give it in {self.unit}.'
            )
        return result

    def _among_bare(self, cell: Cell, value: float, own: str) -> float:
        """A percentage among plain numbers, which may be percentages or fractions. It must fit them one way only."""
        if own == "%" and self.unit == "%":
            return value
        ways = [value, _times_ten(value, -2 if own == "%" else 2)]
        fitting = [x for x in ways if min(self._bare) / _NEAR <= abs(x) <= max(self._bare) * _NEAR]
        if (len(fitting) == 1 and own == units.FRACTION) or value == 0:
            return (fitting or ways)[0]
        raise PermboError(
            f"{max(ways, key=abs):g}% stands among plain numbers, and may be {ways[0]:g} or {ways[1]:g}. "
            "Give the whole column one format."
        )


def _is_remark(text: str) -> bool:
    return (
        bool(re.fullmatch(r"mean|avg|average|median|actual|planned|measured|.*±.*", heading(text)[0] or text))
        or "±" in text
    )
