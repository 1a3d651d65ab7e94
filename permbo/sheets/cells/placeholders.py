"""Telling a formula that gave 0 from one that was never computed, for which scripts store 0 or nothing."""

from collections.abc import Mapping
from typing import NamedTuple

from permbo.sheets.cells.cell import Cell

#: The row and the column of a cell, counted from 0.
Place = tuple[int, int]


class Formula(NamedTuple):
    """A formula, and the value that the file holds for it: a number, text, or None if it holds none."""

    text: str
    value: float | str | None


class Placeholders:
    """Finds the formulas of one tab whose stored values cannot be trusted.

    Args:
        formulas: every formula of the tab.
        asks_to_compute: whether the file asks to be computed when it is opened, as most scripts make it do.
    """

    def __init__(self, formulas: Mapping[Place, Formula], *, asks_to_compute: bool = False) -> None:
        self._formulas = formulas
        self._asks_to_compute = asks_to_compute
        # No script stores these values in place of the real ones, so their columns were computed.
        self._computed_columns = {column for (_, column), formula in formulas.items() if formula.value}

    def checked(self, place: Place, cell: Cell) -> Cell:
        """The cell at this place, marked if it is a formula that was not computed, or may not have been."""
        if place not in self._formulas:
            return cell
        formula = self._formulas[place]
        _, column = place
        is_unproven_zero = formula.value == 0 and column not in self._computed_columns
        if formula.value is None or (is_unproven_zero and self._asks_to_compute):
            return Cell.of(formula.text, uncomputed=True, struck=cell.struck)
        if is_unproven_zero and len(self._formulas) > 1 and not self._computed_columns:
            return cell.having(doubtful_zero=True)
        return cell
