"""Sheets in long form, where the rows of one run measure different things and would pass for replicates."""

from collections.abc import Sequence

from permbo.errors import Keyword, Message, PermboError
from permbo.sheets.cells import Labels
from permbo.sheets.table.headings import heading, word_set
from permbo.sheets.table.layout import Layout, row_steps

#: Names of columns that say what each row measures, or when.
_WHAT_OR_WHEN = {
    *word_set("analyte timepoint time measure parameter variable assay readout metric outcome marker gene"),
    "time point",
}


def refuse_long_form(layout: Layout, labels: Labels, unread: Sequence[int]) -> None:
    """Refuse a sheet in which an unread column such as "analyte" or "time" differs between the rows of one order."""
    for column in unread:
        if heading(layout.header[column]).words not in _WHAT_OR_WHEN:
            continue
        holds_clock_times = any(":" in cell for cell in layout.filled(column))
        if not holds_clock_times:
            _check_same_for_each_order(layout, labels, column)


def _check_same_for_each_order(layout: Layout, labels: Labels, column: int) -> None:
    first_cells: dict[tuple[str, ...], str] = {}
    for row in layout.body:
        if not row[column]:
            continue
        order = tuple(row_steps(row, layout.columns, labels))
        first = first_cells.setdefault(order, row[column])
        if first != row[column]:
            raise PermboError(
                f'"{layout.header[column]}" has both "{first}" and "{row[column]}" for one order, '
                "so the rows measure different things.",
                Message("Give each its own column, or if they are alike, use {}.", Keyword("ignore")),
            )
