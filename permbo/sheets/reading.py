"""Reading designs and results from sheets."""

import os
import re
from dataclasses import dataclass, replace
from typing import Any

from permbo.errors import BadRows, PermboError, warn
from permbo.orders import Ints
from permbo.record import Result
from permbo.sheets.cells import Labels, folded, is_number, number_reader
from permbo.sheets.files import Row
from permbo.sheets.headings import is_summary, named_column, trial_column
from permbo.sheets.opening import Options
from permbo.sheets.order_rows import OrderRows
from permbo.sheets.responses import find_responses
from permbo.space import Categorical, Label, Space


@dataclass(frozen=True)
class DesignSheet:
    labels: list[Label]
    orders: Ints
    notes: list[str]  # How the sheet was read, where that is not obvious.


@dataclass(frozen=True)
class ResultSheet:
    """Pass `results` to `Study.tell_all`. A row that could not be read is a result with a `problem`."""

    results: list[Result]
    notes: list[str]


def read_design(
    path: str | os.PathLike[str], options: Options | None = None, *, skip_invalid: bool = False
) -> DesignSheet:
    """The orders in a sheet, as an (n, m) array of indices into the labels that it uses."""
    sheet, orders, problems = OrderRows(path, options or Options(), None), [], []
    for row in sheet.layout.body:
        try:
            if (order := sheet.read(row)) is not None:
                orders.append(order)
        except PermboError as error:
            problems.append(f"{sheet.source(row)}: {error}")
    if problems and not skip_invalid:
        raise BadRows(problems)
    sheet.check_meaning()
    for problem in problems:
        warn(f"Skipped {problem}")
    labels = sheet.labels.labels
    return DesignSheet(labels, Space(labels).encode(orders).orders, sheet.notes)


def read_results(path: str | os.PathLike[str], space: Space, options: Options | None = None) -> ResultSheet:
    """The runs in a sheet and their results."""
    options = options or Options()
    sheet = OrderRows(path, options, space)
    sheet.check_meaning()
    header, body, numbered = sheet.layout.header, sheet.layout.body, trial_column(sheet.layout.header)
    try:
        factors = {name: c for name in space.factors if (c := named_column(header, name)) is not None}
        used = [*sheet.layout.columns, *factors.values(), *([] if numbered is None else [numbered])]
        used += [c for columns in sheet.others for c in columns]
        wanted = [options.response] if isinstance(options.response, str) else options.response
        responses = find_responses(sheet.layout, used, wanted, sheet.delimiter)
    except PermboError as error:
        raise PermboError(f"{sheet.name}: {error}") from None
    if numbered is not None and (options.by_order or not any(is_number(row[numbered]) for row in body)):
        numbered = None
    choices = {name: Labels(f.choices) for name, f in space.factors.items() if isinstance(f, Categorical)}
    numeric = [*responses.columns, *(c for name, c in factors.items() if name not in choices)]
    number = number_reader((row[c] for row in body for c in numeric), sheet.delimiter, options.decimal)

    def read(row: Row) -> Result | None:
        order, trial = sheet.read(row), "" if numbered is None else folded(row[numbered])
        if order is None and not trial.isdecimal():
            if any(is_number(row[c]) for c in responses.columns):
                raise PermboError("There is a result, but no order. Give the order or the trial number.")
            words = re.split(r"[\s,;|]+", row[0])
            if sheet.labels.count(words) == space.m and is_number(words[-1]):
                raise PermboError("The whole run is in one cell. Part its cells as the other rows do.")
            return None  # A remark below the table.
        if trial and not trial.isdecimal():
            raise PermboError(f'"{trial}" is no trial number. Correct it, or leave it blank for a new run.')
        settings: dict[str, Any] = {
            name: (choices[name].find if name in choices else number)(row[c]) for name, c in factors.items() if row[c]
        }
        if not trial and (missing := [name for name in space.factors if name not in settings]):
            raise PermboError(f'The row has no setting for "{missing[0]}". Give it in a column of that name.')
        values, state, error = responses.read(row, number)
        plan = sheet.plan(row) if sheet.others else None
        return Result(values or None, int(trial) if trial else None, order, settings, state, error, plan=plan)

    results = []
    for row in body:
        try:
            result = read(row)
        except PermboError as error:
            result = Result(problem=str(error))
        if result is not None:
            results.append(replace(result, source=sheet.source(row)))
    names = ", ".join(header[c] or f"column {c + 1}" for c in responses.columns)
    several = len(responses.columns) > 1
    how = f"These columns were averaged as replicates: {names}." if several else f"Results were read from: {names}."
    notes = sheet.notes + ([] if names == "response" else [how])
    numbers = {c for row in body for c, text in enumerate(row.cells) if is_number(text)}
    numbers = {c for c in numbers if not (several and is_summary(header[c]))}
    if unread := [header[c] or f"column {c + 1}" for c in sorted(numbers.difference(used, responses.used))]:
        notes.append(f"Numbers that were not read: {', '.join(unread)}. If they are results, use `response=`.")
    if absent := [name for name in space.factors if name not in factors]:
        notes.append(f"There is no column for {', '.join(absent)}, so the planned settings are taken as run.")
    return ResultSheet(results, notes)
