"""Rows among the runs that are none: a repeated header, a remark, a summary, or one that is hidden."""

import re
from collections.abc import Collection
from dataclasses import replace

from permbo.sheets.cells import Labels, Row, folded, is_number
from permbo.sheets.table.headings import NOTES, SPREAD, SUMMARY, heading
from permbo.sheets.table.layout import Layout, is_order, row_steps

_TOTALS = """total totals sum subtotal min max minimum maximum range count n variance var rsd stddev std dev deviation
    mittelwert summe moyenne promedio media 平均 平均值 合计 合計 总计"""
_SUMMARY = {*SUMMARY, *SPREAD, *_TOTALS.split()}
_QUALIFIERS = set("grand overall standard st s d e m error of the all runs yield response result value".split())  # noqa: SIM905


def _names_a_summary(text: str) -> bool:
    words = heading(text)[0].split()
    if "".join(words) in _SUMMARY or words == ["standard", "error"]:
        return True
    return any(word in _SUMMARY for word in words) and all(word in _SUMMARY | _QUALIFIERS for word in words)


def _is_summary(row: Row, layout: Layout, labels: Labels | None, choices: Collection[str]) -> bool:
    steps = row_steps(row, layout.columns, labels)
    ordered = bool(steps) and (is_order(steps, labels) if labels else len(steps) > 1 and all(steps))
    for column, cell in enumerate(row.cells):
        if cell and not is_number(cell) and folded(cell) not in choices and _names_a_summary(cell):
            beside = column not in layout.columns and heading(layout.header[column])[0] not in NOTES
            if ordered and beside and heading(cell)[0] in SUMMARY | SPREAD | {"total"}:
                return True
            if not ordered and not (labels and labels.count([cell])) and cell is next(filter(None, row.cells)):
                return True
            if not ordered and column in layout.columns and sum(bool(row[c]) for c in layout.columns) == 1:
                return not (labels and labels.count([cell]))
    return False


def _is_remark(row: Row, layout: Layout, labels: Labels | None) -> bool:
    """Whether the row is a line of text, such as "Week 2", where an order would stand."""
    cells = [text for text in row.cells if text]
    if len(layout.header.cells) < 2 or len(cells) > 1 or is_number(cells[0]):
        return False
    if not any(steps := row_steps(row, layout.columns, labels)):
        return False  # It has no order to misread.
    words = re.split(r"[\s,;|>]+", cells[0])
    if labels and labels.steps:
        return not labels.count(steps)
    if labels:  # A mistyped run names most components: as steps, as words, or as the letters of one word.
        return max(map(labels.count, (steps, words, *words))) < max(len(labels.labels) - 1, 2)
    return len(layout.columns) > 1 and len(re.findall("[,;|>]", cells[0])) < len(layout.columns) - 1


def _repeats_header(row: Row, layout: Layout) -> bool:
    header = layout.header.cells
    return bool(header and layout.meaning) and row.cells[: len(header)] == header


def without_asides(layout: Layout, labels: Labels | None, choices: Collection[str] = ()) -> tuple[Layout, list[str]]:
    """The layout with its runs alone, and a note for each row left out. `choices` are words that factors use."""
    body, notes = [], []
    for row in layout.body:
        text = next((cell for cell in row.cells if cell and not cell.copied and not is_number(cell)), "")[:30]
        if _repeats_header(row, layout):
            continue
        if row.hidden:
            notes.append(
                f"Row {row.number} is hidden, and was not read. Show it, and tell the sheet again, to store it."
            )
        elif _is_summary(row, layout, labels, choices):
            notes.append(f'Row {row.number}, "{text}", is a summary, and was skipped.')
        elif _is_remark(row, layout, labels):
            notes.append(f'Row {row.number}, "{text}", was taken for a remark.')
        else:
            body.append(row)
    return replace(layout, body=body), notes
