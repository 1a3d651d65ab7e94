"""What an exported row says beyond its run and its numbers: its block, identifiers, note and origin."""

from dataclasses import replace

from permbo._support.dates import day, same_mark
from permbo.record.origins import Origin
from permbo.record.results import SheetResult
from permbo.record.trials import Block
from permbo.sheets.cells import Row
from permbo.sheets.formulas import PLAIN_NUMBER
from permbo.sheets.table.exported import BLOCK, ERROR, NOTES, Export


def _is_respelling(cell: str, exported: object) -> bool:
    """Whether a cell still holds what was exported, though a spreadsheet may have made a date or a number of it."""
    text = " ".join(str(exported).split())
    if PLAIN_NUMBER.fullmatch(cell) and PLAIN_NUMBER.fullmatch(text):
        return float(cell) == float(text)
    return same_mark(" ".join(cell.split()), text)


def _block(cell: str | None, origin: Origin | None, is_numbered: bool) -> Block:
    """The day or plate of a row. Where the user had named none, the cell shows the batch, which is no name."""
    if origin is None:
        return str(cell) if cell else None
    if origin.block is not None and (cell is None or _is_respelling(cell, origin.block)):
        return origin.block
    if origin.block is None and origin.batch is not None and (cell is None or _is_respelling(cell, origin.batch)):
        return None if is_numbered else f"batch {origin.batch}"
    return day(cell) if cell else None


def _marks(export: Export, row: Row, origin: Origin | None) -> dict[str, str]:
    exported = dict(origin.marks) if origin else {}
    marks = dict(exported)
    for name, cell in export.mark_cells(row).items():
        if not cell:
            marks.pop(name, None)
        elif name not in exported or not _is_respelling(cell, exported[name]):
            marks[name] = str(cell)
    return marks


def _comment(export: Export, row: Row, remark: str) -> str:
    """The exported note, and then any remark from a column that the user has added, unless the note holds it."""
    note = str(export.cell(row, NOTES) or "")
    if remark in note:
        return note
    return "; ".join(filter(None, [note, remark]))


def with_exported(result: SheetResult, export: Export, row: Row, *, by_order: bool) -> SheetResult:
    """A row's result, with what the export's own columns add. The user's added columns win, or add a note."""
    origin = export.origins.get(row.number)
    trial = result.trial
    added_marks = dict(result.marks)
    is_number_cleared = export.cell_under(row, "trial") == ""  # That makes a new run. A missing column does not.
    if origin and trial is None and not is_number_cleared:
        trial = origin.trial
        added_marks.pop("trial", None)  # `by_order` takes that column for a laboratory's own.
    block = result.block
    if block is None:
        block = _block(export.cell(row, BLOCK), origin, is_numbered=trial is not None or not by_order)
    return replace(
        result,
        trial=trial,
        origin=origin,
        units={**(origin.units if origin else {}), **result.units},
        block=block,
        block_may_be_batch=not export.origins,
        marks=_marks(export, row, origin) | added_marks,
        comment=_comment(export, row, result.comment),
        error=str(export.cell(row, ERROR) or ""),
    )
