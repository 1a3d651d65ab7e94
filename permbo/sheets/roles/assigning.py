"""Giving every column its role."""

from collections.abc import Sequence
from dataclasses import dataclass

from permbo.errors import PermboError
from permbo.sheets.cells import folded, is_number
from permbo.sheets.cells.numbers import looks_numeric
from permbo.sheets.options import Options
from permbo.sheets.roles.bookkeeping import block_columns, keeps_books, mark_name
from permbo.sheets.roles.factors import FactorColumns, find_factors
from permbo.sheets.roles.orders import OrderRows
from permbo.sheets.roles.outcomes import find_outcomes
from permbo.sheets.roles.responses import Responses, find_responses
from permbo.sheets.roles.status import is_status
from permbo.sheets.table.headings import NOTES, chosen_columns, heading, trial_column
from permbo.sheets.table.layout import row_steps
from permbo.space import Space
from permbo.space.units import split_name

_WHAT_OR_WHEN = "analyte|timepoint|time point|time|measure|parameter|variable|assay|readout|metric|outcome|marker|gene"


@dataclass(frozen=True)
class Roles:
    """Columns by what they are for. `measures` is the name of the thing measured, and `rest` the columns left over."""

    trial: int | None
    factors: dict[str, FactorColumns]
    responses: dict[str, Responses]  # By outcome; "" for one without a name.
    measures: str
    status: list[int]
    error: int | None
    marks: dict[str, int]
    blocks: list[int]  # A row's block is in the first of these that it fills.
    comment: int | None
    rest: list[int]


def _own_name(name: str, names: list[str]) -> str:
    found = [x for x in names if x == name] or [x for x in names if folded(split_name(x)[0]) == folded(name)]
    if len(found) != 1:
        raise PermboError(
            f'"{name}" in `column=` is no factor or outcome. The study has: {", ".join(names) or "none"}.'
        )
    return found[0]


def _refuse_long_form(orders: OrderRows, columns: list[int]) -> None:
    """A column that says what each row measures, or when, would make unlike results pass for replicates."""
    layout = orders.layout
    for c in (c for c in columns if heading(layout.header[c])[0] in _WHAT_OR_WHEN.split("|")):
        seen: dict[tuple[str, ...], str] = {}
        for row in (row for row in layout.body if row[c]):
            if (first := seen.setdefault(tuple(row_steps(row, layout.columns, orders.labels)), row[c])) != row[c]:
                raise PermboError(
                    f'"{layout.header[c]}" has both "{first}" and "{row[c]}" for one order, so the rows '
                    "measure different things. Give each its own column, or if they are alike, use `ignore=`."
                )


def assign(orders: OrderRows, space: Space, options: Options, outcomes: Sequence[str] = ()) -> Roles:
    layout, set_aside = orders.layout, orders.sheet.set_aside
    header, trial = layout.header, trial_column(layout.header)
    width = len(header.cells) or max(len(row.cells) for row in layout.body)
    free = [c for c in range(width) if c not in orders.columns and c != trial]

    def take(columns: list[int]) -> list[int]:
        free[:] = [c for c in free if c not in columns]
        return columns

    given, wanted = (
        {_own_name(name, [*space.factors, *outcomes]): column for name, column in options.column.items()},
        options.response,
    )
    reserved = chosen_columns(header, wanted, "response", free)
    named_block = chosen_columns(header, [options.block], "block", free) if options.block else []
    if wanted and len(outcomes) > 1:
        raise PermboError("The study has several outcomes, so `response=` cannot say which. Use `column=` for each.")
    shown = [c for c in free if c not in set_aside and not any(folded(header[c]) == folded(x) for x in space.factors)]
    responses = {} if wanted else find_outcomes(layout, outcomes, shown, given)
    take([c for found in responses.values() for c in found.all])
    usable = [c for c in free if c not in reserved and not header[c].struck]
    factors = find_factors(header, list(space.factors), usable, given)
    take([c for factor in factors.values() for c in factor.columns])
    status = [c for c in free if c not in reserved and is_status(layout, c)]
    if responses or any(
        looks_numeric(x) for c in free if c not in status and not keeps_books(layout, c) for x in layout.filled(c)
    ):
        take(status)
    else:  # With no other numbers, a column of 0 and 1 is the result.
        status = take([c for c in status if not any(map(is_number, layout.filled(c)))])
    measures = ""
    if not responses:
        if len(outcomes) > 1:
            raise PermboError(f"No column is named for an outcome. Head them {', '.join(outcomes)}, or use `column=`.")
        found = find_responses(layout, [c for c in free if c not in named_block], set_aside, wanted)
        responses, measures = {next(iter(outcomes), ""): found}, found.measures(header)
        if outcomes and measures and not wanted:
            raise PermboError(
                f'The study measures "{outcomes[0]}", and this is "{measures}". If they are one, use `column=`.'
            )
        take(found.all)
    error = next(iter(take([c for c in free if heading(header[c])[0] == "error"][:1])), None)
    if trial is not None and (options.by_order or not any(is_number(row[trial]) for row in layout.body)):
        free, trial = sorted([trial, *free]), None
    blocks = named_block or block_columns(layout, free)
    marks = {name: c for c in reversed(free) if (name := mark_name(layout, c)) and name != "block"}
    take([*marks.values(), *blocks])
    comment = next((c for c in free if heading(header[c])[0] in NOTES), None)
    _refuse_long_form(orders, [c for c in free if not any(":" in cell for cell in layout.filled(c))])
    return Roles(trial, factors, responses, "" if outcomes else measures, status, error, marks, blocks, comment, free)
