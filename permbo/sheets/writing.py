"""Writing runs to sheets, so that labels stay text."""

import csv
import io
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from permbo._support.files import write_bytes
from permbo.errors import PermboError
from permbo.record import Measurement, Trial
from permbo.sheets.formulas import escape
from permbo.space import Order, Points, Space
from permbo.space.outcomes import UNNAMED

#: A header and then rows. A cell is a number, text, or None for a blank.
Table = list[list[Any]]
_OWN_COLUMNS = re.compile(r"trial|state|error|response|(step|replicate)_\d+", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def run_columns(space: Space, outcomes: Iterable[str] = ()) -> list[str]:
    """The columns that say what a run is. No factor or outcome may take the name of another column."""
    for name in (*space.factors, *(x for x in outcomes if x != UNNAMED)):
        if _OWN_COLUMNS.fullmatch(name):
            kind = "factor" if name in space.factors else "outcome"
            raise PermboError(f'Sheets use "{name}" for a column of their own. Give the {kind} another name.')
    return [*(f"step_{k + 1}" for k in range(space.width)), *space.factors]


def run_cells(space: Space, order: Order, settings: dict[str, Any]) -> list[Any]:
    """A label or a choice that is None is spelt out, since a blank would mean that it is missing."""
    steps, amounts = (["None" if x is None else x for x in part] for part in (order, settings.values()))
    return [*steps, *[None] * (space.width - len(steps)), *amounts]


def design_table(space: Space, points: Points, blocks: Sequence[int] | None = None) -> Table:
    """With the block of each run, counted from 0, the runs are listed block by block."""
    rows = [run_cells(space, order, settings) for order, settings in space.decode(points)]
    if blocks is None:
        return [run_columns(space), *rows]
    numbered = ([k + 1, *row] for k, row in zip(blocks, rows, strict=True))
    return [["block", *run_columns(space)], *sorted(numbered, key=lambda row: row[0])]


def _outcomes(trials: Sequence[Trial], outcomes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys([*outcomes, *(name for trial in trials for name in trial.outcomes)]))


def run_table(space: Space, trials: Sequence[Trial], outcomes: Iterable[str] = ()) -> Table:
    """The sheet to take to the bench: trial, a column for each step and each factor, and response or each outcome."""
    names = _outcomes(trials, outcomes)
    rows = (
        [t.id, *run_cells(space, t.order, t.settings), *(map(t.outcomes.get, names) if names else [t.value])]
        for t in trials
    )
    return [["trial", *run_columns(space, names), *(names or [UNNAMED])], *rows]


def export_table(space: Space, trials: Sequence[Trial], outcomes: Iterable[str] = ()) -> Table:
    """Everything about the trials. Where there are replicates, the response is their mean.

    A trial that was measured in several blocks has a row for each.
    """
    rows, names, extras = (
        [part for trial in trials for part in _by_block(trial)],
        _outcomes(trials, outcomes),
        dict[str, list[Any]](),
    )
    for name in names or [""]:
        values = [trial.values_of(name) for trial in rows]
        for k in range(max((len(x) for x in values if len(x) > 1), default=0)):
            extras[f"{name} replicate_{k + 1}".lstrip()] = [x[k] if k < len(x) else None for x in values]
    extras |= {"state": [t.state.value for t in rows], "error": [t.error or None for t in rows]}
    named = any(x.block is not None for trial in rows for x in trial.measurements)
    if (named or len({t.block for t in rows if t.measurements}) > 1) and "block" not in (*space.factors, *names):
        extras["block"] = [t.block for t in rows]
    if any(t.comment for t in rows) and "notes" not in (*space.factors, *names):
        extras["notes"] = [t.comment or None for t in rows]
    header, *body = run_table(space, rows, names)
    return [[*header, *extras], *([*row, *more] for row, *more in zip(body, *extras.values(), strict=True))]


def _by_block(trial: Trial) -> list[Trial]:
    parts: dict[str, list[Measurement]] = {}
    for measurement, block in zip(trial.measurements, trial.blocks, strict=True):
        parts.setdefault(str(block), []).append(measurement)
    return [trial.holding(tuple(part)) for part in parts.values()] or [trial]


def _text(table: Table, delimiter: str) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerows(["" if x is None else escape(_CONTROL.sub(" ", str(x))) for x in row] for row in table)
    return buffer.getvalue()


def workbook(table: Table) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, buffer = Workbook(), io.BytesIO()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "runs", "A2"
    for r, row in enumerate(table, 1):
        for c, value in enumerate(row, 1):
            if isinstance(value, int | float) and not isinstance(value, bool):
                sheet.cell(r, c, value)
            elif value is not None:
                cell = sheet.cell(r, c, _CONTROL.sub(" ", str(value)))
                cell.data_type, cell.number_format = "s", "@"  # Text, even if it starts with "=".
    for c, column in enumerate(zip(*table, strict=True), 1):
        sheet.cell(1, c).font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(c)].width = min(max(len(str(x)) for x in column) + 3, 40)
    book.save(buffer)
    return buffer.getvalue()


def check_format(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() in (".xls", ".xlsm", ".ods", ".numbers"):
        raise PermboError(f"{path} cannot be written in that format. End its name in .xlsx, .csv or .tsv.")


def write(table: Table, path: str | os.PathLike[str] | None = None) -> None:
    """Write xlsx, TSV or CSV, by the ending of `path`. Without a path, CSV goes to standard output."""
    if path is None:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        sys.stdout.write(_text(table, ",").encode(encoding, "backslashreplace").decode(encoding))
        return
    check_format(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_bytes(path, workbook(table))
    else:
        text = _text(table, "\t" if suffix in (".tsv", ".tab") else ",")
        write_bytes(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))  # Excel needs the mark.
