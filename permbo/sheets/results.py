"""Stage 4: from a table whose columns have their roles, to a result for each row."""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from permbo._support.dates import day
from permbo.errors import Keyword, Message, PermboError
from permbo.record import Result, State
from permbo.record.origins import Origin
from permbo.record.results import SheetResult
from permbo.record.told import MARKED, STRUCK
from permbo.sheets.cells import Cell, NumberReader, Row, folded, is_missing, is_number
from permbo.sheets.cells.numbers import written
from permbo.sheets.cells.states import EXCLUDED, STATES
from permbo.sheets.exported_rows import with_exported
from permbo.sheets.options import Options
from permbo.sheets.roles.assigning import Roles
from permbo.sheets.roles.long_form import MeasuredRow, check_split_runs
from permbo.sheets.roles.orders import OrderRows
from permbo.sheets.roles.verdicts import Verdict, Verdicts
from permbo.sheets.settings import SettingRows
from permbo.sheets.table.exported import EXCLUSION
from permbo.sheets.values import ValueRows
from permbo.space import Categorical, Space


class ResultRows:
    """Reads each row of a sheet as a `Result`.

    Attributes:
        units: the unit of each outcome and factor that has one.
        notes: a sentence for each row read so far that does not count in full.
    """

    def __init__(self, orders: OrderRows, roles: Roles, space: Space, options: Options) -> None:
        layout = orders.layout
        self._orders = orders
        self._roles = roles
        self._space = space
        self._export = orders.sheet.export
        self._by_order = options.by_order
        numeric = _numeric_columns(roles, space)
        cells = (row[column] for row in layout.body for column in numeric)
        numbers = NumberReader(cells, orders.sheet.delimiter, options.decimal)
        self._values = ValueRows(orders.sheet, roles, numbers)
        self._settings = SettingRows(layout, roles.factors, space, numbers)
        self._verdicts = Verdicts(layout, roles.status, roles.rest)
        self.units = self._values.units | self._settings.units
        self.notes: list[str] = []
        self._measured: list[MeasuredRow] = []

    def read(self, row: Row) -> Result | None:
        """The row's result, or None for a row that is no run. One that cannot be read is a result with a `problem`."""
        try:
            result = self._read(row)
        except PermboError as error:
            result = SheetResult(problem=error.message)
        if result is None:
            return None
        return replace(result, source=self._orders.source(row), sheet=self._orders.name)

    def check_replicates(self) -> list[str]:
        """Check that the rows read so far that share a run are alike. Refuse them, or return a note for each doubt."""
        roles = self._roles
        identifiers = [column for name, column in roles.marks.items() if name != "date"]
        columns = [column for column in (*roles.rest, *identifiers) if column not in roles.blocks]
        return check_split_runs(self._orders.layout, self._measured, columns)

    def _read(self, row: Row) -> SheetResult | None:
        cells = self._values.cells(row)
        has_result = any(folded(cell) not in STATES for cell in cells.values())
        verdict = self._verdict(row, has_result)
        if self._is_struck(row, cells):
            return self._excluded(row, cells, STRUCK)
        if _is_excluded(cells, verdict):
            return self._excluded(row, cells, MARKED)
        run = self._run(row)
        if run is None:
            return None
        if verdict == State.FAILED:
            return self._failed(run, row, cells)
        kept = {column: cell for column, cell in cells.items() if not cell.struck}
        if len(kept) < len(cells):
            self.notes.append(f"Row {row.number} has a replicate that is struck through, and does not count.")
        values = self._values.read(row, kept, self._exported_means(row))
        if not values:
            return self._without_values(run, cells, verdict)
        if run.origin is None:
            self._measured.append(MeasuredRow(row, _identity(run), values))
        failures = {name: [math.nan] for name in self._values.failed_outcomes(kept)}
        return replace(run, value=_as_told(failures | values), struck=_as_told(self._values.read_struck(cells)))

    def _verdict(self, row: Row, has_result: bool) -> Verdict:
        """What the row's status says. An exported row whose state was cleared, or taken out, has the state it had."""
        origin = self._origin(row)
        if self._export and origin and not self._export.cell_under(row, "state"):
            if origin.state == State.EXCLUDED:
                self.notes.append(f'Row {row.number} stays excluded, since its state does not say "completed".')
                return EXCLUDED
            if origin.state in (State.FAILED, State.ABANDONED) and has_result == bool(origin.ids):
                return origin.state
        return self._verdicts.of(row, has_result=has_result)

    def _origin(self, row: Row) -> Origin | None:
        return self._export.origins.get(row.number) if self._export else None

    def _exported_means(self, row: Row) -> Mapping[str, float]:
        origin = self._origin(row)
        return origin.means if origin else {}

    def _is_struck(self, row: Row, cells: dict[int, Cell]) -> bool:
        """Whether the row's trial number, an identifier, its order, or every one of its results is struck through."""
        naming = [self._roles.trial, *self._roles.marks.values()]
        if any(row[column].struck for column in naming if column is not None):
            return True
        if self._orders.is_struck(row) or self._values.has_struck_means(row):
            return True
        return bool(cells) and all(cell.struck for cell in cells.values())

    def _excluded(self, row: Row, cells: dict[int, Cell], how: str) -> SheetResult | None:
        """The result of a row that its owner threw out. If it cannot be read, it is merely left out."""
        origin = self._origin(row)
        was_excluded = origin is not None and origin.state == State.EXCLUDED
        amounts = {column: cell for column, cell in cells.items() if written(cell)}
        try:
            run = self._run(row, even_struck=True)
            values = self._values.read(row, amounts, self._exported_means(row))
        except PermboError:
            if was_excluded:
                raise
            self.notes.append(f"Row {row.number} is {how} and cannot be read, so it is left out.")
            return None
        if not was_excluded:
            self.notes.append(f"Row {row.number} is {how}, and does not count.")
        if run is None:
            return None
        given_reason = self._export.cell(row, EXCLUSION) if self._export else None
        reason = str(given_reason or "")
        if not reason and not was_excluded:
            reason = how
        return replace(run, value=_as_told(values), withdrawn=True, error=reason)

    def _failed(self, run: SheetResult, row: Row, cells: dict[int, Cell]) -> SheetResult:
        """The result of a row that is marked as failed. Its numbers are kept as text, unless they were exported so."""
        run = replace(run, state=State.FAILED)
        if run.origin and run.origin.state == State.FAILED:
            values = self._values.read(row, cells, run.origin.means)
            if values.keys() <= run.origin.ids.keys():
                return replace(run, value=_as_told(values))
        readings = ", ".join(cell for cell in cells.values() if folded(cell) not in STATES)
        if not readings:
            return run
        self.notes.append(f"Row {row.number} is marked as failed, so its result does not count.")
        return replace(run, error=run.error or f"Marked as failed. It read {readings}.")

    def _without_values(self, run: SheetResult, cells: dict[int, Cell], verdict: Verdict) -> SheetResult:
        """The result of a row that has no numbers. A word in their place gives its state, or else its status does."""
        states = [STATES[folded(cell)] for cell in cells.values() if folded(cell) in STATES]
        state = next(iter(states), verdict)
        if state is None:
            return replace(run, error="")
        return replace(run, state=State(state))

    def _run(self, row: Row, *, even_struck: bool = False) -> SheetResult | None:
        """A result that says which run the row is about, and has no value yet. None for a remark below the table."""
        roles = self._roles
        order = self._orders.read(row)
        if order is None and not folded(_text_in(row, roles.trial)).isdecimal():
            self._check_is_remark(row)
            return None
        trial = self._trial_number(row)
        plan = self._orders.plan(row) if self._orders.others else None
        settings = self._settings.used(row, order, plan, even_struck=even_struck)
        if trial is None:
            self._check_all_set(settings)
        result = SheetResult(
            trial=trial,
            order=order,
            settings=settings,
            error=_text_in(row, roles.error),
            plan=plan,
            planned_settings=self._settings.planned(row, order, plan),
            marks={name: str(row[column]) for name, column in roles.marks.items() if row[column]},
            measures=roles.measures,
            units=self.units,
            block=self._block(row),
            comment=_text_in(row, roles.comment),
        )
        if self._export:
            return with_exported(result, self._export, row, by_order=self._by_order)
        return result

    def _check_is_remark(self, row: Row) -> None:
        """Refuse a row that names no run, if it seems to be meant as one."""
        if any(written(row[column]) for column in self._values.columns):
            raise PermboError("There is a result, but no order.", "Give the order or the trial number.")
        words = re.split(r"[\s,;|]+", row[0])
        shortest_run = min(self._space.m, self._space.length[0])
        if self._orders.labels.count(words) >= shortest_run and is_number(words[-1]):
            raise PermboError("The whole run is in one cell.", "Part its cells as the other rows do.")

    def _trial_number(self, row: Row) -> int | None:
        text = folded(_text_in(row, self._roles.trial))
        if not text:
            return None
        if not text.isdecimal():
            raise PermboError(f'"{text}" is no trial number.', "Correct it, or leave it blank for a new run.")
        return int(text)

    def _check_all_set(self, settings: dict[str, Any]) -> None:
        """Refuse a row without a trial number that lacks a setting, since there is no plan to take it from."""
        for name in self._space.factors:
            if name not in settings:
                remedy = Message("Give it, or name its column with {}.", Keyword("column"))
                raise PermboError(f'The row has no setting for "{name}".', remedy)

    def _block(self, row: Row) -> str | None:
        for column in self._roles.blocks:
            if not is_missing(row[column]):
                return day(row[column])
        return None


def _numeric_columns(roles: Roles, space: Space) -> list[int]:
    """The columns of the outcomes, and of the factors that are numbers."""
    columns = [column for found in roles.responses.values() for column in found.all]
    for name, found in roles.factors.items():
        if not isinstance(space.factors[name], Categorical):
            columns += found.columns
    return columns


def _identity(run: Result) -> Hashable:
    """What the rows of one run have in common: the order and the settings, or else the trial number."""
    if run.order is None:
        return run.number
    return tuple(run.order), tuple((run.settings or {}).items())


def _is_excluded(cells: dict[int, Cell], verdict: Verdict) -> bool:
    """Whether the owner threw a row out: in its status, by a word in place of its results, or by abandoning them."""
    if verdict == EXCLUDED:
        return True
    if not cells:
        return False
    return verdict == State.ABANDONED or all(folded(cell) == EXCLUDED for cell in cells.values())


def _text_in(row: Row, column: int | None) -> str:
    """The text in a column that the sheet may not have."""
    if column is None:
        return ""
    return str(row[column])


def _as_told(values: dict[str, list[float]]) -> Any:
    """Values by outcome, as `Result.value` holds them: a bare list for an outcome with no name, and None for none."""
    if "" in values:
        return values[""]
    return values or None
