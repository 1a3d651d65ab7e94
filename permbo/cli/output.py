"""Printing, and writing files without losing what they held."""

import itertools
import json
import os
import sys
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from permbo._support.progress import waiting
from permbo.cli.wording import with_flags
from permbo.errors import PermboError
from permbo.record import Trial
from permbo.space import describe
from permbo.space.outcomes import NONE_WITHIN, as_outcomes
from permbo.study import Study


def say(message: str) -> None:
    print(with_flags(message), file=sys.stderr)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, ensure_ascii=False))


def outcome(trial: Trial) -> str:
    return ", ".join(f"{name} {x:.6g}" for name, x in trial.outcomes.items()) or f"{trial.value:.6g}"


def leaders(study: Study, title: str) -> list[str]:
    """A line for the best trial, or with several aims for each on the front."""
    title, trials = ("On the front", study.front) if len(study.aims) > 1 else (title, study.ranked[:1])
    if not trials and study.completed and any(x.is_limited for x in as_outcomes(study.outcomes or None)):
        return [NONE_WITHIN]
    return [f"{title}: {outcome(t)} in trial {t.id}, {describe(t.order, t.settings)}" for t in trials]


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


def check_sheet_output(path: Path | None, study: Study | None = None) -> None:
    """Refuse, as well, a sheet with results that the study lacks."""
    from permbo import sheets

    check_output(path)
    if path is None:
        return
    sheets.check_format(path)
    untold = []
    if study and path.is_file():
        with suppress(PermboError):  # A file that cannot be read is set aside like any other.
            results = sheets.read_results(path, study).results
            untold = study.tell_all(results, skip_invalid=True, dry_run=True).recorded
    if untold:
        raise PermboError(f"{path} holds results that the study lacks. Tell it first, or choose another name.")


def write_sheet(table: list[list[Any]], path: Path | None) -> None:
    """An earlier file may hold notes that nothing else does, so it is kept under another name."""
    from permbo import sheets

    if path and path.is_file() and path.stat().st_size:
        names = (path.with_stem(f"{path.stem}.old{k}") for k in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        try:
            path.rename(kept)
        except OSError as error:
            raise PermboError(
                f"{path} cannot be replaced ({error.strerror}). Close it, or choose another name."
            ) from None
        say(f"The earlier {path.name} is kept as {kept}.")
    with waiting(f"Writing {path}") if path else nullcontext():
        sheets.write(table, path)
