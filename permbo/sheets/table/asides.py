"""Rows among the runs that are none: a repeated header, a remark, a summary, or one that is hidden."""

import re
from collections.abc import Collection
from dataclasses import replace

from permbo.errors import PermboError
from permbo.sheets.cells import Labels, Row, folded, is_number
from permbo.sheets.table.headings import SPREAD, SUMMARY, heading, unit
from permbo.sheets.table.layout import Layout, is_order, row_steps

_TOTALS = """total totals sum subtotal min max minimum maximum range count n variance var rsd stddev std dev deviation
    mittelwert summe moyenne promedio media 平均 平均值 合计 合計 总计"""
_SUMMARY = {*SUMMARY, *SPREAD, *_TOTALS.split()}
_QUALIFIERS = set("grand overall standard st s d e m error of the all runs yield response result value".split())  # noqa: SIM905


def _names_a_summary(text: str) -> bool:
    words = [] if re.search(r"\d", re.sub(r"\(.*\)", "", text)) or text[:1].isdigit() else heading(text)[0].split()
    if "".join(words) in _SUMMARY or words == ["standard", "error"]:
        return True
    return any(word in _SUMMARY for word in words) and all(word in _SUMMARY | _QUALIFIERS for word in words)


def _summary_word(row: Row, above: list[Row], layout: Layout, labels: Labels | None, choices: Collection[str]) -> str:
    """The word that makes the row a summary, if any. A row with an order can only sum up the numbered ones above it."""
    steps = row_steps(row, layout.columns, labels)
    ordered = bool(steps) and (is_order(steps, labels) if labels else len(steps) > 1 and all(steps))
    repeated = len(above) > 1 and all(row_steps(x, layout.columns, labels) == steps for x in above[-2:])
    for column, cell in enumerate(row.cells):
        if cell and folded(cell) not in choices and _names_a_summary(cell) and not (labels and labels.count([cell])):
            if ordered and repeated and all(re.search(r"^$|\d$", x[column]) for x in above[-2:]):
                return cell
            alone = column in layout.columns and sum(bool(row[c]) for c in layout.columns) == 1
            if not ordered and (alone or cell is next(filter(None, row.cells))):
                return cell
    return ""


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
    header = layout.header
    if not (header.cells and layout.meaning and layout.columns and all(row[c] == header[c] for c in layout.columns)):
        return bool(header.cells and layout.meaning) and row.cells[: len(header.cells)] == header.cells
    if any(map(is_number, row.cells)):  # Components may be named as the steps are.
        return row.cells[: len(header.cells)] == header.cells
    if other := [
        x
        for c, x in enumerate(row.cells)
        if x
        and header[c]
        and (heading(x), unit(x)) != (heading(header[c]), unit(header[c]))
        and x != header.groups.get(c)
    ]:
        raise PermboError(
            f'row {row.number} starts another table, with "{other[0]}". Give each table a sheet of its own.'
        )
    return True


def without_asides(layout: Layout, labels: Labels | None, choices: Collection[str] = ()) -> tuple[Layout, list[str]]:
    """The layout with its runs alone, and a note for each row left out. `choices` are words that factors use."""
    body, notes, excluded = list[Row](), [], False
    for row in layout.body:
        text = next((cell for cell in row.cells if cell and not cell.copied and not is_number(cell)), "")[:30]
        if _repeats_header(row, layout):
            continue
        if row.hidden:
            notes.append(
                f"Row {row.number} is hidden, and was not read. Show it, and tell the sheet again, to store it."
            )
        elif word := _summary_word(row, body, layout, labels, choices):
            notes.append(f'Row {row.number}, "{word}", is a summary, and was skipped.')
        elif _is_remark(row, layout, labels):
            notes.append(f'Row {row.number}, "{text}", was taken for a remark.')
            excluded = bool(re.fullmatch(r"(excluded|failed|discarded|rejected|outliers?)( \w+s)?:?", folded(text)))
        elif excluded:
            notes.append(f"Row {row.number} stands under a line that rules it out, and was not read.")
        else:
            body.append(row)
    return replace(layout, body=body), notes
