"""The settings of the factors in each row of a sheet."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from permbo.errors import PermboError
from permbo.sheets.amounts import Amounts
from permbo.sheets.cells import Labels, NumberReader, Row, folded, is_missing, is_number
from permbo.sheets.cells.numbers import is_zero, written
from permbo.sheets.roles.deviations import filled_in
from permbo.sheets.roles.factors import FactorColumns
from permbo.sheets.table.layout import Layout
from permbo.space import Categorical, Label, Space
from permbo.space.units import split_name

_OTHER_BLANKS = "nan", "--", "---", "\u2212"  # The last is the minus sign.

#: An order that a row may not give.
Steps = Sequence[Label] | None


def _is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has a mark for that. A script writes NaN, which is a failure only among results."""
    return is_missing(cell) or folded(cell) in _OTHER_BLANKS


def says_none(cell: str) -> bool:
    """Whether a cell is what people type for a component that a run lacks: a blank, a dash, n/a, or 0 in any unit."""
    return _is_blank(cell) or is_zero(cell)


def may_be_a_level(cell: str, name: str) -> bool:
    """Whether a cell is a number, for a factor with numeric levels. It may have a unit if the factor's name has one."""
    return is_number(cell) or bool(written(cell) and split_name(name)[1])


class SettingRows:
    """Reads the settings in each row, for the factors that have columns. `units` has the unit of each that has one."""

    def __init__(self, layout: Layout, factors: dict[str, FactorColumns], space: Space, numbers: NumberReader) -> None:
        self._header = layout.header
        self._factors = factors
        self._space = space
        self._choices: dict[str, Labels] = {}
        self._amounts: dict[str, Amounts] = {}
        for name, found in factors.items():
            factor = space.factors[name]
            if isinstance(factor, Categorical):
                self._choices[name] = Labels(factor.known)
            if not isinstance(factor, Categorical) or factor.amounts:
                self._amounts[name] = Amounts(layout, found.columns, numbers, split_name(name)[1], factor)
        with_ranges = {name: amounts for name, amounts in self._amounts.items() if name not in self._choices}
        self.units = {name: amounts.unit for name, amounts in with_ranges.items() if amounts.unit}

    def used(self, row: Row, order: Steps, plan: Steps, *, even_struck: bool = False) -> dict[str, Any]:
        """The settings that were used: the actual ones where the row has them, and else the planned ones.

        That of a component which the order lacks is None, unless the row gives it a real one, which telling refuses.

        Args:
            row: The row.
            order: The order that was run, if the row gives it.
            plan: The order that was planned, if the row gives that too.
            even_struck: Whether to read a cell that is struck through.
        """
        unused = self._unused(order)
        left_out = self._left_out(order, plan)
        settings: dict[str, Any] = {}
        for name in self._space.factors:
            found = self._factors.get(name, FactorColumns())
            column = found.actual if _has_actual(row, found) else found.plan
            if name in unused and not _gives_a_setting(row, found, was_planned=name in left_out):
                settings[name] = None
            elif column is not None and row[column]:
                if row[column].struck and not even_struck:
                    raise PermboError(f'"{self._header[column]}" is struck through.', "Type the setting that was used.")
                settings[name] = self._setting(name, row, column)
        return settings

    def planned(self, row: Row, order: Steps, plan: Steps) -> dict[str, Any]:
        """The planned settings that were replaced by an actual one or left out, as far as they can be read."""
        left_out = self._left_out(order, plan)
        settings = {}
        for name, found in self._factors.items():
            if found.plan is None or not row[found.plan]:
                continue
            was_cleared = name in left_out and says_none(row[found.plan])
            if not was_cleared and (name in left_out or _has_actual(row, found)):
                with suppress(PermboError):
                    settings[name] = self._setting(name, row, found.plan)
        return settings

    def _unused(self, order: Steps) -> list[str]:
        """The factors of the components that an order is known to lack."""
        if order is None:
            return []
        return self._space.unused_factors(order)

    def _left_out(self, order: Steps, plan: Steps) -> set[str]:
        """The factors of the components that were planned, and that the run lacks."""
        if not plan:
            return set()
        return set(self._unused(order)) - set(self._unused(plan))

    def _setting(self, name: str, row: Row, column: int) -> Any:
        cell = row[column]
        factor = self._space.factors[name]
        if name in self._choices and self._choices[name].has(cell):
            return self._choices[name].find(cell)
        if factor.of is not None and _is_blank(cell):
            return None
        if not isinstance(factor, Categorical):
            return self._amounts[name].read(cell, column)
        if factor.amounts and may_be_a_level(cell, name):
            return factor.as_stored(self._amounts[name].read(cell, column))
        if factor.of is not None and is_zero(cell):
            return None
        return str(cell)  # Telling refuses it, and names the choices.


def _has_actual(row: Row, found: FactorColumns) -> bool:
    """Whether the row gives the setting that was really used, in a column for that."""
    return found.actual is not None and not row[found.actual].struck and filled_in(row, [found.actual])


def _gives_a_setting(row: Row, found: FactorColumns, *, was_planned: bool) -> bool:
    """Whether a row says that some of a component was used, though its order lacks it.

    The actual column decides if it says anything. The other says nothing of a component that `was_planned`.
    """
    if found.actual is not None and not row[found.actual].struck and row[found.actual]:
        if says_none(row[found.actual]):
            return False
        if _has_actual(row, found):
            return True
    if found.plan is None or was_planned:
        return False
    return not row[found.plan].struck and not says_none(row[found.plan])
