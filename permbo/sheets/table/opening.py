"""Opening a sheet: choosing the workbook's tab, or the delimiter, under which it has orders."""

import os
from dataclasses import dataclass, replace

from permbo._support.files import read_bytes
from permbo.errors import MAX_TRIALS, PermboError
from permbo.sheets.cells import Labels, Row, Tab, folded, too_many_rows
from permbo.sheets.cells.cell import BLANK
from permbo.sheets.cells.labels import labels_of
from permbo.sheets.cells.text import text_readings
from permbo.sheets.cells.workbooks import is_workbook, read_tabs
from permbo.sheets.options import Options
from permbo.sheets.table.asides import without_asides
from permbo.sheets.table.finding import find_layout
from permbo.sheets.table.headings import chosen_columns
from permbo.sheets.table.layout import Layout
from permbo.sheets.table.stacking import with_subheader, with_unit_columns
from permbo.space import Categorical, Space

__all__ = ["Options", "Sheet", "open_sheet"]
_CONVINCING = 0.7  # The share of rows that are orders.


@dataclass(frozen=True)
class Sheet:
    """A table of runs. `set_aside` holds the columns that are hidden or struck, and `delimiter` is that of text."""

    name: str
    layout: Layout
    delimiter: str | None
    set_aside: set[int]
    notes: list[str]


def _in_workbook(data: bytes, name: str, options: Options, labels: Labels | None) -> list[tuple[Layout, Tab, None]]:
    tabs = read_tabs(data, name, options.sheet)
    if not any(tab.rows for tab in tabs.values()):
        raise _empty(name)
    found = {title: x for title, tab in tabs.items() if (x := find_layout(tab.rows, labels, options.order))}
    # A log of numbers holds an order here and there by chance.
    likely = {t: x for t, x in found.items() if x.agreement(labels) > 0.2 or not (x.columns or tabs[t].excess)}
    if len(found := likely or found) > 1:
        raise PermboError(f"{name} has runs on the sheets {', '.join(found)}. Name each to read with `sheet=`.")
    return [(layout, tabs[title], None) for title, layout in found.items()]


def _in_text(
    data: bytes, name: str, options: Options, labels: Labels | None, words: list[str]
) -> list[tuple[Layout, Tab, str]]:
    found = []
    for mark, tab in text_readings(data, name, options.encoding, options.delimiter, words):
        if not tab.rows:
            raise _empty(name)
        if layout := find_layout(tab.rows, labels, options.order):
            found.append((layout, tab, mark))
            if layout.agreement(labels) > _CONVINCING:
                break
    return found


def _empty(name: str) -> PermboError:
    return PermboError(f"{name} is empty. Check that it is the right file, and that it was saved.")


def _without(layout: Layout, columns: set[int]) -> Layout:
    if not columns:
        return layout
    header, *body = (
        replace(row, cells=[BLANK if c in columns else cell for c, cell in enumerate(row.cells)])
        for row in (layout.header, *layout.body)
    )
    return replace(layout, header=header, body=[row for row in body if any(row.cells)])


def first_rows(path: str | os.PathLike[str], options: Options) -> list[Row]:
    """Of the first tab, or under the likeliest delimiter."""
    if is_workbook(data := read_bytes(path)):
        return next((tab.rows[:5] for tab in read_tabs(data, str(path), options.sheet).values() if tab.rows), [])
    return next(text_readings(data, str(path), options.encoding, options.delimiter, ["order"]))[1].rows[:5]


def open_sheet(path: str | os.PathLike[str], options: Options, space: Space | None) -> Sheet:
    data, labels, factors = read_bytes(path), labels_of(space), space.factors if space else {}
    choices = [str(c) for f in factors.values() if isinstance(f, Categorical) for c in f.known]
    words = [*map(str, labels.labels if labels else ()), *factors, *choices]
    name = str(path)
    found = (
        _in_workbook(data, name, options, labels) if is_workbook(data) else _in_text(data, name, options, labels, words)
    )
    if options.order and not found:
        raise PermboError(f'{name} has no column "{options.order[0]}" for `order=`. Give a name from its header.')
    if not found:
        of = f" of {', '.join(map(str, space.labels[:12]))}" if space else ""
        raise PermboError(
            f"{name} has no orders{of} that can be found. Head their columns step_1, step_2 and so on, "
            'or use one column "order" with cells such as A > B > C, or name it with `order=`.'
        )
    layout, tab, delimiter = max(found, key=lambda reading: reading[0].agreement(labels))
    name += f", sheet {options.sheet}" if options.sheet else ""
    if tab.excess:
        raise PermboError(f"{name} {tab.excess}")
    layout = with_subheader(layout)
    header = layout.header
    set_aside = tab.hidden_columns | {c for c, cell in enumerate(header.cells) if cell.struck}
    shown = {folded(cell) for c, cell in enumerate(header.cells) if cell and c not in set_aside}
    superseded = {c for c in set_aside - set(layout.columns) if folded(header[c]) in shown}
    layout = _without(layout, superseded | set(chosen_columns(header, options.ignore, "ignore")))
    try:
        layout, notes = without_asides(with_unit_columns(layout, factors), labels, set(map(folded, choices)))
    except PermboError as error:
        raise PermboError(f"{name}: {error}") from None
    if len(layout.body) > MAX_TRIALS:
        raise too_many_rows(name)
    if not layout.body:
        raise PermboError(" ".join([f"{name} has a header but no runs. Add one row for each run.", *notes[:1]]))
    return Sheet(name, layout, delimiter, set_aside, notes)
