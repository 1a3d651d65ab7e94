"""Rows among the runs that are none: a repeated header, a remark, a summary, or one that is hidden."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

from permbo.errors import PermboError
from permbo.sheets.cells import Labels, Row, folded, is_number
from permbo.sheets.table.headings import SPREAD, SUMMARY, heading, unit, word_set
from permbo.sheets.table.layout import Layout, is_order, may_be_order, row_steps

_TOTALS = word_set(
    """total totals sum subtotal min max minimum maximum range count n variance var rsd stddev std dev deviation
    mittelwert summe moyenne promedio media 平均 平均值 合计 合計 总计"""
)
_SUMMARY = SUMMARY | SPREAD | _TOTALS
#: Words that may stand beside that of a summary, as in "Overall mean yield".
_QUALIFIERS = word_set("grand overall standard st s d e m error of the all runs yield response result value")
#: A line that rules out the runs beneath it, such as "Excluded runs:".
_RULES_OUT = re.compile(r"(excluded|failed|discarded|rejected|outliers?)( \w+s)?:?")
_BLANK_OR_NUMBERED = re.compile(r"^$|\d$")
_QUOTED_LENGTH = 30


def without_asides(layout: Layout, labels: Labels | None, choices: Collection[str] = ()) -> tuple[Layout, list[str]]:
    """The layout with its runs alone, and a note for each row left out. `choices` are words that factors use."""
    runs: list[Row] = []
    notes = []
    ruled_out = False
    for row in layout.body:
        if _repeats_header(row, layout):
            continue
        if row.hidden:
            notes.append(
                f"Row {row.number} is hidden, and was not read. Show it, and tell the sheet again, to store it."
            )
        elif word := _summary_word(row, runs, layout, labels, choices):
            notes.append(f'Row {row.number}, "{word}", is a summary, and was skipped.')
        elif _is_remark(row, layout, labels):
            remark = _first_text(row)
            notes.append(f'Row {row.number}, "{remark}", was taken for a remark.')
            ruled_out = bool(_RULES_OUT.fullmatch(folded(remark)))
        elif ruled_out:
            notes.append(f"Row {row.number} stands under a line that rules it out, and was not read.")
        else:
            runs.append(row)
    return replace(layout, body=runs), notes


def _first_text(row: Row) -> str:
    """The start of the first cell that has text of its own."""
    for cell in row.cells:
        if cell and not cell.copied and not is_number(cell):
            return cell[:_QUOTED_LENGTH]
    return ""


def _repeats_header(row: Row, layout: Layout) -> bool:
    """Whether the row is the header once more. One that heads the same orders and other results is refused."""
    header = layout.header
    if not layout.has_header or layout.meaning is None:
        return False
    names = [header[column] for column in layout.columns]
    heads_the_orders = any(names) and [row[column] for column in layout.columns] == names
    # A row with a number may be a run, since components may be named as the steps are.
    if not heads_the_orders or any(map(is_number, row.cells)):
        return row.cells[: len(header.cells)] == header.cells
    for column in row.filled_columns():
        if not _is_same_name(row[column], header, column):
            raise PermboError(
                f'row {row.number} starts another table, with "{row[column]}".', "Give each table a sheet of its own."
            )
    return True


def _is_same_name(name: str, header: Row, column: int) -> bool:
    """Whether a name agrees with what the header has in that column, if it has anything."""
    own = header[column]
    if not own or name == header.groups.get(column):
        return True
    return heading(name) == heading(own) and unit(name) == unit(own)


@lru_cache(maxsize=4096)
def _names_a_summary(text: str) -> bool:
    """Whether the text is such as "Mean", "Std. dev." or "Average yield (n=3)"."""
    outside_brackets = re.sub(r"\(.*\)", "", text)
    if re.search(r"\d", outside_brackets) or text[:1].isdigit():
        return False
    words = heading(text).words.split()
    if "".join(words) in _SUMMARY or words == ["standard", "error"]:
        return True
    return any(word in _SUMMARY for word in words) and all(word in _SUMMARY | _QUALIFIERS for word in words)


def _summary_word(row: Row, above: list[Row], layout: Layout, labels: Labels | None, choices: Collection[str]) -> str:
    """The word that makes the row a summary, or "" if it is none. `above` holds the runs so far."""
    for column in row.filled_columns():
        word = row[column]
        if not _names_a_summary(word):
            continue
        is_in_use = folded(word) in choices or (labels is not None and labels.has(word))
        if not is_in_use and _stands_as_summary(row, column, above, layout, labels):
            return word
    return ""


def _stands_as_summary(row: Row, column: int, above: list[Row], layout: Layout, labels: Labels | None) -> bool:
    """Whether a word such as "Mean" in this column is about the whole row."""
    steps = row_steps(row, layout.columns, labels)
    has_order = is_order(steps, labels) if labels else may_be_order(steps)
    if has_order:  # Then it can only sum up the numbered rows of the same order above it.
        last_two = above[-2:]
        same_order = all(row_steps(other, layout.columns, labels) == steps for other in last_two)
        numbered = all(_BLANK_OR_NUMBERED.search(other[column]) for other in last_two)
        return len(last_two) == 2 and same_order and numbered
    leads_the_row = column == row.filled_columns()[0]
    replaces_the_order = [other for other in layout.columns if row[other]] == [column]
    return leads_the_row or replaces_the_order


def _is_remark(row: Row, layout: Layout, labels: Labels | None) -> bool:
    """Whether the row is a line of text, such as "Week 2", where an order would stand."""
    cells = [cell for cell in row.cells if cell]
    if len(layout.header.cells) < 2 or len(cells) > 1 or is_number(cells[0]):
        return False
    text = cells[0]
    steps = row_steps(row, layout.columns, labels)
    if not any(steps):
        return False  # It has no order to misread.
    if labels is None:
        parts = len(re.split("[,;|>]", text))
        return parts < len(layout.columns)
    if labels.for_sequences:
        return labels.count(steps) == 0
    # A mistyped run names most components: as steps, as words, or as the letters of one word.
    words = re.split(r"[\s,;|>]+", text)
    named = max(labels.count(parts) for parts in (steps, words, *words))
    return named < max(len(labels.labels) - 1, 2)
