"""Giving every column its role."""

from dataclasses import dataclass

from permbo.errors import PermboError
from permbo.sheets.cells import folded, is_number
from permbo.sheets.options import Options
from permbo.sheets.roles.bookkeeping import mark_name
from permbo.sheets.roles.factors import FactorColumns, find_factors
from permbo.sheets.roles.orders import OrderRows
from permbo.sheets.roles.responses import Responses, find_responses
from permbo.sheets.roles.status import is_status
from permbo.sheets.table.headings import chosen_columns, heading, trial_column
from permbo.space import Space


@dataclass(frozen=True)
class Roles:
    """Columns by what they are for. `measures` is the name of the thing measured, and `rest` the columns left over."""

    trial: int | None
    factors: dict[str, FactorColumns]
    responses: Responses
    measures: str
    status: list[int]
    error: int | None
    marks: dict[str, int]
    rest: list[int]


def assign(orders: OrderRows, space: Space, options: Options) -> Roles:
    layout, set_aside = orders.layout, orders.sheet.set_aside
    header, trial = layout.header, trial_column(layout.header)
    width = len(header.cells) or max(len(row.cells) for row in layout.body)
    free = [c for c in range(width) if c not in orders.columns and c != trial]

    def take(columns: list[int]) -> list[int]:
        free[:] = [c for c in free if c not in columns]
        return columns

    named = {name: column for name, column in options.column.items() if name not in space.factors}
    if len(named) + bool(options.response) > 1:
        raise PermboError(f'"{next(iter(named))}" in `column=` is no factor. Choose from: {", ".join(space.factors)}.')
    wanted = [*named.values(), *options.response]
    reserved = chosen_columns(header, wanted, "response", free)
    usable = [c for c in free if c not in reserved and not header[c].struck]
    factors = find_factors(header, list(space.factors), usable, options.column)
    take([c for factor in factors.values() for c in factor.columns])
    status = take([c for c in free if c not in reserved and is_status(layout, c)])
    responses = find_responses(layout, free, set_aside, wanted)
    take([*responses.columns, *([] if responses.mean is None else [responses.mean])])
    error = next(iter(take([c for c in free if heading(header[c])[0] == "error"][:1])), None)
    if trial is not None and (options.by_order or not any(is_number(row[trial]) for row in layout.body)):
        free, trial = sorted([trial, *free]), None
    marks = {name: c for c in reversed(free) if (name := mark_name(layout, c))}
    take(list(marks.values()))
    measures = " ".join(heading(name)[0] and folded(name) for name in named) or responses.measures(header)
    return Roles(trial, factors, responses, measures, status, error, marks, free)
