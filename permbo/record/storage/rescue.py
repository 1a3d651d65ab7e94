"""Results that could not be written to their study, kept in small files until the next resume."""

import hashlib
import json
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any


def _places(study: Path) -> Iterator[tuple[Path, str]]:
    """Folders and name prefixes: beside the study, and then elsewhere, since its disk may be full or away."""
    yield study.parent, f"{study.name}-unsaved-"
    prefix = f"permbo-{hashlib.sha256(os.fsencode(os.path.realpath(study))).hexdigest()[:16]}-unsaved-"
    with suppress(RuntimeError):  # No home folder.
        yield Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "permbo", prefix
    with suppress(OSError):
        yield Path(tempfile.gettempdir()), prefix


def keep(study: Path, result: dict[str, Any]) -> Path | None:
    """Write the result wherever that works, and return the file."""
    for folder, prefix in _places(study):
        draft = folder / f"{prefix}{uuid.uuid4().hex[:12]}.part"
        with suppress(OSError):
            if folder != study.parent:
                folder.mkdir(parents=True, exist_ok=True)
            with draft.open("x", encoding="utf-8") as file:
                json.dump(result, file)
                file.flush()
                os.fsync(file.fileno())
            return draft.rename(draft.with_suffix(".json"))
        with suppress(OSError):
            draft.unlink()
    return None


def kept(study: Path) -> list[Path]:
    """The files that wait for this study. In a shared folder, only the user's own are trusted."""
    found: list[Path] = []
    for folder, prefix in _places(study):
        with suppress(OSError):
            named = [x for x in folder.iterdir() if x.name.startswith(prefix) and x.suffix == ".json"]
            anyones = folder == study.parent or not hasattr(os, "getuid")
            found += [x for x in named if anyones or x.stat().st_uid == os.getuid()]
    return sorted(set(found))
