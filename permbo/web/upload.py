"""A sheet that is dropped on the page: shown as it is understood, and stored only on confirmation.

The browser sends the file again with each correction, so the server keeps nothing between them.
"""

import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flask import Blueprint, render_template, request

from permbo import sheets
from permbo.errors import PermboError, grouped
from permbo.record import Receipt
from permbo.sheets.reading import column_names
from permbo.study import Study
from permbo.web.folder import folder
from permbo.web.forms import Answer, Invalid, done, once, rows

_SHOWN = 60


@dataclass(frozen=True)
class _Upload:
    """A file that is read from a scratch folder, and that messages call by the name it was sent under."""

    path: Path
    name: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return self.name


def _roles(study: Study) -> dict[str, str]:
    named = {f"column={name}": name for name in (*study.outcomes, *study.space.factors)}
    result = {} if study.outcomes else {"response": "the result"}
    return result | {"order": "the order"} | named | {"block": "the day or plate", "ignore": "leave unread"}


def _options() -> sheets.Options:
    chosen = [(role, column) for _, (column, role) in rows("column", "role") if role]
    lists: dict[str, Any] = {
        key: [column for role, column in chosen if role == key] for key in ("response", "order", "ignore")
    }
    texts: dict[str, Any] = {key: request.form.get(key) or None for key in ("layout", "sheet", "encoding", "decimal")}
    named = {role.removeprefix("column="): column for role, column in chosen if role.startswith("column=")}
    return sheets.Options(
        **lists, **texts, column=named, block=dict(chosen).get("block"), by_order="by_order" in request.form
    )


def _told(study: Study, sheet: sheets.ResultSheet, *, dry_run: bool) -> Receipt:
    conflict = request.form.get("conflict")
    lenient = dry_run or "skip_invalid" in request.form
    return study.tell_all(
        sheet.results,
        replace=conflict == "replace",
        replicate=conflict == "replicate",
        skip_invalid=lenient,
        dry_run=dry_run,
    )


def _understood(study: Study) -> dict[str, Any]:
    """The sheet, what telling it would do, and a digest of that."""
    if not (upload := request.files.get("file")) or not upload.filename:
        raise Invalid({"file#0": "Choose a sheet first."})
    with tempfile.TemporaryDirectory() as scratch:
        path = _Upload(Path(scratch, "sheet"), upload.filename)
        upload.save(path.path)
        try:
            sheet = sheets.read_results(path, study, _options())
            receipt = _told(study, sheet, dry_run=True)
        except PermboError as error:
            return {
                "columns": [(name, "") for name in column_names(path, study.space, _options())],
                "problems": [error.message],
            }
        stored = [receipt.trials[number] for number in sorted(receipt.recorded + receipt.replaced)]
        said = [(trial.id, trial.point, trial.shown) for trial in stored], receipt.corrections
        return {
            "sheet": sheet,
            "receipt": receipt,
            "stored": stored[:_SHOWN],
            "columns": sheet.columns,
            "problems": grouped(receipt.problems),
            "notes": [*sheet.notes, *grouped(receipt.corrections), *grouped(receipt.warnings)],
            "digest": hashlib.sha256(repr(said).encode()).hexdigest(),
        }


def preview(name: str) -> Answer:
    study = folder().open(name)
    found, chosen = _understood(study), {column: role for _, (column, role) in rows("column", "role")}
    found["columns"] += [
        (column, "not read")
        for column, role in chosen.items()
        if role == "ignore" and column not in dict(found["columns"])
    ]
    return {
        "html": render_template("preview.html", name=name, study=study, roles=_roles(study), chosen=chosen, **found)
    }


@once
def store(name: str) -> Answer:
    found = _understood(study := folder().open(name))
    if found.get("digest") != request.form["digest"]:
        raise PermboError(
            "The study or the sheet has changed since this was shown. Read the sheet again, and check it."
        )
    return done(f"Recorded {_told(study, found['sheet'], dry_run=False)}.", "results", name=name)


def add_to(pages: Blueprint) -> None:
    pages.post("/study/<name>/preview")(preview)
    pages.post("/study/<name>/store")(store)
