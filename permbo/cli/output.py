"""Printing, and writing files without losing what they held."""

import itertools
import json
import os
import sys
from pathlib import Path
from typing import Any

from permbo.errors import PermboError
from permbo.study import Study


def say(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, ensure_ascii=False))


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def check_output(path: Path | None) -> None:
    """Refuse a path that cannot be written, or that holds a study, before any work is done."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PermboError(f"{path} cannot be written. Give a file name in a folder that exists and is writable.")
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                raise PermboError(f"{path} holds a study, and is never overwritten. Choose another name.")


def clear_for_sheet(path: Path | None, study: Study | None = None) -> None:
    """Make way for a new sheet. Untold results stop this, and a file with anything else of yours is set aside."""
    from permbo import sheets

    check_output(path)
    if path is None:
        return
    sheets.check_format(path)
    if not path.is_file() or path.stat().st_size == 0:
        return
    untold = False
    try:
        if study is None:
            precious = bool(sheets.read_design(path).unread)
        else:
            sheet = sheets.read_results(path, study.space)
            receipt = study.tell_all(sheet.results, skip_invalid=True, dry_run=True)
            untold, precious = bool(receipt.recorded), bool(sheet.unread or receipt.problems)
    except PermboError:
        precious = True
    if untold:
        raise PermboError(f"{path} holds results that the study lacks. Tell it first, or choose another name.")
    if precious or sheets.sheet_count(path) > 1:
        names = (path.with_stem(f"{path.stem}.old{k}") for k in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        try:
            path.rename(kept)
        except OSError as error:
            raise PermboError(
                f"{path} cannot be replaced ({error.strerror}). Close it, or choose another name."
            ) from None
        say(f"The earlier {path.name} is kept as {kept}.")
