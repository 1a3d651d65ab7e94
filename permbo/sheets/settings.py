"""The settings of the factors in each row of a sheet."""

from contextlib import suppress
from typing import Any

from permbo.errors import PermboError
from permbo.sheets.amounts import Amounts
from permbo.sheets.cells import Labels, NumberReader, Row
from permbo.sheets.roles.deviations import filled_in
from permbo.sheets.roles.factors import FactorColumns
from permbo.sheets.table.layout import Layout
from permbo.space import Categorical, Space
from permbo.space.units import split_name


class SettingRows:
    """Reads the settings in each row, for the factors that have columns. `units` has the unit of each that has one."""

    def __init__(self, layout: Layout, factors: dict[str, FactorColumns], space: Space, numbers: NumberReader) -> None:
        self._header = layout.header
        self._factors = factors
        self._choices: dict[str, Labels] = {}
        self._amounts: dict[str, Amounts] = {}
        for name, found in factors.items():
            factor = space.factors[name]
            if isinstance(factor, Categorical):
                self._choices[name] = Labels(factor.known)
            else:
                self._amounts[name] = Amounts(layout, found.columns, numbers, split_name(name)[1], factor)
        self.units = {name: amounts.unit for name, amounts in self._amounts.items() if amounts.unit}

    def used(self, row: Row, *, even_struck: bool = False) -> dict[str, Any]:
        """The settings that were used: the actual ones where the row has them, and else the planned ones."""
        settings = {}
        for name, found in self._factors.items():
            column = found.actual if _has_actual(row, found) else found.plan
            if column is None or not row[column]:
                continue
            if row[column].struck and not even_struck:
                raise PermboError(f'"{self._header[column]}" is struck through.', "Type the setting that was used.")
            settings[name] = self._setting(name, row, column)
        return settings

    def planned(self, row: Row) -> dict[str, Any]:
        """The planned settings that an actual one has replaced, as far as they can be read."""
        settings = {}
        for name, found in self._factors.items():
            if found.plan is not None and row[found.plan] and _has_actual(row, found):
                with suppress(PermboError):
                    settings[name] = self._setting(name, row, found.plan)
        return settings

    def _setting(self, name: str, row: Row, column: int) -> Any:
        if name in self._choices:
            return self._choices[name].find(row[column])
        return self._amounts[name].read(row[column], column)


def _has_actual(row: Row, found: FactorColumns) -> bool:
    """Whether the row gives the setting that was really used, in a column for that."""
    return found.actual is not None and not row[found.actual].struck and filled_in(row, [found.actual])
