"""Stage 4: from a table whose columns have their roles, to a result for each row."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from permbo._support.dates import day
from permbo.errors import PermboError
from permbo.record import Result, State
from permbo.sheets.amounts import Amounts
from permbo.sheets.cells import Cell, Labels, Row, folded, is_missing, is_number, number_reader
from permbo.sheets.cells.numbers import written
from permbo.sheets.roles.assigning import Roles
from permbo.sheets.roles.deviations import filled_in
from permbo.sheets.roles.orders import OrderRows
from permbo.sheets.roles.status import EXCLUDED, STATES, Verdicts
from permbo.sheets.table.headings import NOTES, heading
from permbo.space import Categorical, Space
from permbo.space.units import split_name


class ResultRows:
    def __init__(self, orders: OrderRows, roles: Roles, space: Space, decimal: str | None) -> None:
        self._orders, self._roles, self._space, layout = orders, roles, space, orders.layout
        self._header, self.notes = layout.header, list[str]()
        factors = {name: space.factors[name] for name in roles.factors}
        self._choices = {name: Labels(f.known) for name, f in factors.items() if isinstance(f, Categorical)}
        numeric = {name: roles.factors[name].columns for name in factors if name not in self._choices}
        measured = {name: found.all for name, found in roles.responses.items()}
        cells = (row[c] for row in layout.body for group in (measured | numeric).values() for c in group)
        number = number_reader(cells, orders.sheet.delimiter, decimal)
        self._amounts = {name: Amounts(layout, x, number, split_name(name)[1]) for name, x in measured.items()}
        self._outcome_of = {c: name for name, found in roles.responses.items() for c in found.columns}
        for name, factor in factors.items():
            if not isinstance(factor, Categorical):
                self._amounts[name] = Amounts(layout, numeric[name], number, split_name(name)[1], factor)
        self.units = {name: amounts.unit for name, amounts in self._amounts.items() if amounts.unit}
        self._verdicts = Verdicts(layout, roles.status, roles.rest)

    def read(self, row: Row) -> Result | None:
        """None for a row that is no run. A row that cannot be read is a result with a `problem`."""
        try:
            result = self._read(row)
        except PermboError as error:
            result = Result(problem=str(error))
        return result and replace(result, source=self._orders.source(row))

    def _read(self, row: Row) -> Result | None:
        cells = {c: row[c] for c in self._outcome_of if not is_missing(row[c])}
        verdict = self._verdicts.of(row, has_result=any(folded(x) not in STATES for x in cells.values()))
        name_struck = any(row[c].struck for c in (self._roles.trial, *self._roles.marks.values()) if c is not None)
        struck = name_struck or self._orders.is_struck(row) or (cells and all(x.struck for x in cells.values()))
        typed = cells and all(folded(x) == EXCLUDED for x in cells.values())
        if struck or typed or verdict == EXCLUDED or (cells and verdict == State.ABANDONED):
            self.notes.append(
                f"Row {row.number} is {'struck through' if struck else 'marked as excluded'}, and does not count."
            )
            return self._withdrawn(row, cells)
        if (run := self._run(row)) is None:
            return None
        error = "" if self._roles.error is None else str(row[self._roles.error])
        if verdict == State.FAILED:
            if reading := ", ".join(x for x in cells.values() if folded(x) not in STATES):
                self.notes.append(f"Row {row.number} is marked as failed, so its result does not count.")
            return replace(
                run, state=State.FAILED, error=error or (reading and f"Marked as failed. It read {reading}.")
            )
        if any(x.struck for x in cells.values()):
            self.notes.append(f"Row {row.number} has a replicate that is struck through, and left out.")
        if values := self._by_outcome(row, {c: x for c, x in cells.items() if not x.struck}):
            return replace(run, value=values)
        state = next((STATES[folded(x)] for x in cells.values() if folded(x) in STATES), verdict)
        return replace(run, state=State(state) if state else None, error=error if state == State.FAILED else "")

    def _withdrawn(self, row: Row, cells: dict[int, Cell]) -> Result | None:
        """The row matters only if the study holds it already, so its faults do not."""
        with suppress(PermboError):
            if run := self._run(row, even_struck=True):
                return replace(
                    run, value=self._by_outcome(row, {c: x for c, x in cells.items() if written(x)}), withdrawn=True
                )
        return None

    def _run(self, row: Row, *, even_struck: bool = False) -> Result | None:
        """Which run the row is about."""
        roles, orders = self._roles, self._orders
        order, trial = orders.read(row), "" if roles.trial is None else folded(row[roles.trial])
        if order is None and not trial.isdecimal():
            if any(written(row[c]) for c in self._outcome_of):
                raise PermboError("There is a result, but no order. Give the order or the trial number.")
            words = re.split(r"[\s,;|]+", row[0])
            if orders.labels.count(words) >= min(self._space.m, self._space.length[0]) and is_number(words[-1]):
                raise PermboError("The whole run is in one cell. Part its cells as the other rows do.")
            return None  # A remark below the table.
        if trial and not trial.isdecimal():
            raise PermboError(f'"{trial}" is no trial number. Correct it, or leave it blank for a new run.')
        settings, planned = self._settings(row, even_struck)
        if not trial and (missing := [name for name in self._space.factors if name not in settings]):
            raise PermboError(f'The row has no setting for "{missing[0]}". Give it, or name its column with `column=`.')
        return Result(
            trial=int(trial) if trial else None,
            order=order,
            settings=settings,
            plan=orders.plan(row) if orders.others else None,
            planned_settings=planned,
            marks={name: str(row[c]) for name, c in roles.marks.items() if row[c]},
            measures=roles.measures,
            units=self.units,
            block=next((day(row[c]) for c in roles.blocks if not is_missing(row[c])), None),
            comment="" if roles.comment is None else str(row[roles.comment]),
        )

    def _settings(self, row: Row, even_struck: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        """What was done, and the plan where it differs."""
        done, planned = dict[str, Any](), dict[str, Any]()
        for name, found in self._roles.factors.items():
            columns = [] if found.plan is None or not row[found.plan] else [found.plan]
            if (c := found.actual) is not None and not row[c].struck and filled_in(row, [c]):
                with suppress(PermboError):
                    planned.update((name, self._setting(name, row, plan)) for plan in columns)
                columns = [c]
            for c in columns:
                if row[c].struck and not even_struck:
                    raise PermboError(f'"{self._header[c]}" is struck through. Type the setting that was used.')
                done[name] = self._setting(name, row, c)
        return done, planned

    def _setting(self, name: str, row: Row, column: int) -> Any:
        if name in self._choices:
            return self._choices[name].find(row[column])
        return self._amounts[name].read(row[column], column)

    def _by_outcome(self, row: Row, cells: dict[int, Cell]) -> Any:
        """The row's result as `Result` takes it."""
        found = {
            name: self._values(row, name, {c: x for c, x in cells.items() if self._outcome_of[c] == name})
            for name in self._roles.responses
        }
        self._check_beside(row)
        found = {name: values for name, values in found.items() if values}
        return found.get("", found or None)

    def _values(self, row: Row, name: str, cells: dict[int, Cell]) -> list[float]:
        read, mean = self._amounts[name].read, self._roles.responses[name].mean
        if mean is not None and is_missing(row[mean]):
            mean = None
        cells = cells or ({} if mean is None else {mean: row[mean]})
        if any(x.copied for x in cells.values()):
            raise PermboError("The result is merged with the row above. Give each run a result of its own, or one row.")
        values = [read(x, c) for c, x in cells.items() if folded(x) not in (*STATES, EXCLUDED)]
        if values and mean is not None and not (is_number(row[mean]) and _is_mean(read(row[mean], mean), values)):
            raise PermboError(
                f"The response {row[mean]} is not the mean of the replicates beside it. Clear one of them."
            )
        return values

    def _check_beside(self, row: Row) -> None:
        """A decimal comma may have split the last result in two."""
        last = max(self._outcome_of)
        name, beside = self._header[last + 1], row[last + 1]
        taken = last + 1 not in self._roles.rest and last + 1 < len(self._header.cells or row.cells)
        if not name and not taken and self._header.cells and is_number(beside):
            raise PermboError(
                f"{beside} stands beside the result, in a column with no name. Name the column, as "
                "response_2 for a replicate. If it is part of a decimal, write that with a point."
            )
        in_notes = heading(name)[0] in NOTES and self._orders.sheet.delimiter == ","
        if in_notes and beside.isdecimal() and row[last].lstrip("-").isdecimal():
            raise PermboError(
                f"{row[last]},{beside} may be one decimal, split into the result and the notes. "
                f"Write {row[last]}.{beside}, or put words in the note."
            )


def _is_mean(mean: float, values: list[float]) -> bool:
    """Whether it is their mean, to the digits that it has, with or without any that were added at the end."""
    exponent = int(Decimal(repr(mean)).normalize().as_tuple().exponent)
    slack = max(min(0.51 * 10.0**exponent, abs(mean) / 1000), 1e-14 * max(map(abs, values)))
    means = (math.fsum(x / n for x in values[:n]) for n in range(1, len(values) + 1))
    return any(math.isclose(mean, x, rel_tol=1e-9, abs_tol=slack) for x in means)
