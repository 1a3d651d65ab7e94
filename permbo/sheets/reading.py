"""Reading designs and results from sheets, stage by stage: cells, a table, the columns' roles, results."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace

from permbo.errors import BadRows, PermboError, grouped, warn
from permbo.orders import Ints
from permbo.record import Result
from permbo.sheets.cells import Row
from permbo.sheets.cells.numbers import written
from permbo.sheets.options import Options
from permbo.sheets.results import ResultRows
from permbo.sheets.roles.assigning import Roles, assign
from permbo.sheets.roles.deviations import as_run
from permbo.sheets.roles.orders import OrderRows
from permbo.sheets.table.headings import is_summary, shown_name
from permbo.sheets.table.opening import first_rows, open_sheet
from permbo.space import Label, Space
from permbo.study import Study

UNREAD = "not read"


@dataclass(frozen=True)
class DesignSheet:
    labels: list[Label]
    orders: Ints
    notes: list[str]  # How the sheet was read, where that is not obvious.


@dataclass(frozen=True)
class ResultSheet:
    """Pass `results` to `Study.tell_all`. A row that could not be read is a result with a `problem`.

    `columns` gives each column's name, and how it was understood.
    """

    results: list[Result]
    notes: list[str]
    columns: list[tuple[str, str]] = field(default_factory=list)


def read_design(
    path: str | os.PathLike[str], options: Options | None = None, *, skip_invalid: bool = False
) -> DesignSheet:
    """The orders in a sheet, as an (n, m) array of indices into the labels that it uses."""
    sheet, orders, problems = OrderRows(path, options or Options(), None), [], []
    for row in sheet.layout.body:
        try:
            if sheet.is_struck(row):
                sheet.notes.append(f"Row {row.number} is struck through, and does not count.")
            elif (order := sheet.read(row)) is not None:
                orders.append(order)
        except PermboError as error:
            problems.append(f"{sheet.source(row)}: {error}")
    if problems and not skip_invalid:
        many = 2 * len(problems) > len(sheet.layout.body)
        raise BadRows(problems, "Designs are scored and augmented only for permutations." if many else "")
    sheet.check_meaning()
    for problem in grouped(problems):
        warn(f"Skipped {problem}")
    labels = sheet.labels.labels
    return DesignSheet(labels, Space(labels).encode(orders).orders, grouped(sheet.notes))


def read_labels(path: str | os.PathLike[str], options: Options | None = None) -> list[Label]:
    """The components of the permutations in a sheet."""
    return OrderRows(path, options or Options(), None).labels.labels


def read_results(path: str | os.PathLike[str], space: Space | Study, options: Options | None = None) -> ResultSheet:
    """The runs in a sheet and their results. For a study with named outcomes, pass the study and not its space."""
    space, outcomes = (space.space, list(space.outcomes)) if isinstance(space, Study) else (space, [])
    options = options or Options()
    orders = OrderRows(path, options, space)
    orders.check_meaning()
    try:
        roles = assign(orders, space, options, outcomes)
        rows = ResultRows(orders, roles, space, options.decimal)
    except PermboError as error:
        raise PermboError(f"{orders.name}: {error}") from None
    results = [result for row in orders.layout.body if (result := rows.read(row))]
    notes = grouped(orders.notes) + grouped(rows.notes) + _notes(orders, roles, space)
    notes += [
        f"There is no column for {name}, which can be told later." for name in outcomes if name not in roles.responses
    ]
    return ResultSheet(results, notes, _understood(orders, roles, rows.units))


def _notes(orders: OrderRows, roles: Roles, space: Space) -> list[str]:
    header, body, notes = orders.layout.header, orders.layout.body, []
    several = any(len(found.columns) > 1 for found in roles.responses.values())
    for name, found in roles.responses.items():
        names = ", ".join(shown_name(header, c) for c in found.columns)
        if len(found.columns) > 1:
            notes.append(f"These columns were averaged as replicates: {names}.")
        elif names != (name or "response"):
            notes.append(f"{name or 'Results'} {'was' if name else 'were'} read from: {names}.")
    beyond = range(len(header.cells), max(len(row.cells) for row in body)) if header.cells else ()
    unread = [*roles.rest, *beyond]
    unread = [c for c in unread if any(written(row[c]) for row in body) and not (several and is_summary(header[c]))]
    if unread:
        listed = ", ".join(
            shown_name(header, c) + (" (hidden or struck)" if c in orders.sheet.set_aside else "") for c in unread
        )
        option = "response" if "" in roles.responses else "column"
        notes.append(f"Numbers that were not read: {listed}. If they are results, use `{option}=`.")
    if absent := [name for name in space.factors if name not in roles.factors]:
        notes.append(f"There is no column for {', '.join(absent)}, so the planned settings are taken as run.")
    return notes


def _understood(orders: OrderRows, roles: Roles, units: dict[str, str]) -> list[tuple[str, str]]:
    header = orders.layout.header
    said: dict[int | None, str] = dict.fromkeys(roles.rest, UNREAD)
    for columns in (list(orders.layout.columns), *orders.others):
        for step, c in enumerate(columns, 1):
            kind = "order" if len(columns) == 1 else "position" if orders.meaning == "positions" else f"step {step}"
            said[c] = kind + (", as run" if as_run(header, columns) else "")
    unit = {name: f", in {x}" for name, x in units.items()}
    for name, factor in roles.factors.items():
        said |= {factor.plan: f"factor {name}{unit.get(name, '')}", factor.actual: f"factor {name}, as run"}
    for name, found in roles.responses.items():
        said[found.mean] = "mean of the replicates"
        for k, c in enumerate(found.columns, 1):
            said[c] = (
                f"result {name}".strip() + (f", replicate {k}" if len(found.columns) > 1 else "") + unit.get(name, "")
            )
    said |= {c: "date" if name == "date" else "identifier" for name, c in roles.marks.items()}
    said |= (
        dict.fromkeys(roles.status, "status") | dict.fromkeys(roles.blocks[:1], "block") | {roles.comment: "comment"}
    )
    said |= {roles.trial: "trial number", roles.error: "error text"}
    known = sorted(c for c in said if c is not None and (header[c] or said[c] != UNREAD))
    return [(shown_name(header, c), said[c]) for c in known]


def column_names(path: str | os.PathLike[str], space: Space, options: Options) -> list[str]:
    """The names in the header of a sheet that may not be readable, for its user to choose among."""
    with suppress(PermboError):
        header = open_sheet(path, replace(options, ignore=()), space).layout.header
        return [shown_name(header, c) for c in range(len(header.cells)) if header[c]]
    with suppress(PermboError):
        return list(map(str, max(first_rows(path, options), key=lambda row: len(row.cells), default=Row(0, [])).cells))
    return []
