"""How the loop keeps its results safe: one loop for each file, and no result lost to a file that cannot be written."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from permbo.errors import BadRows, PermboError, StorageError, warn
from permbo.record import Result, State, Trial
from permbo.record.results import by_outcome
from permbo.record.storage import rescue
from permbo.study.evaluations import TrialFailed
from permbo.study.study import Study

_RETRY_SECONDS = 5.0


@contextmanager
def sole_loop(path: Path | None) -> Iterator[None]:
    """Hold the file's lock. It is the operating system's, so it ends with the process, however that ends."""
    if path is None:
        yield
        return
    import filelock

    real = path.resolve()
    lock = filelock.FileLock(real.with_name(f".{real.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise PermboError(
            f"Another loop is already running on {path}. Wait for it, or stop it and resume with more `workers=`."
        ) from None
    except OSError as error:
        raise StorageError(f"{path} cannot be locked ({error.strerror}). Make its folder writable.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


def _tell(study: Study, result: Result) -> Trial:
    """Telling it again changes nothing. If the file now holds another history, the result goes by its order."""
    same = [t.id for t in study.find(result.order or (), result.settings)]
    receipt = study.tell_all([result if result.trial in same else replace(result, trial=None)], replicate=True)
    return study.trials[receipt.numbers[0] - 1]


def _plain(returned: Any) -> Any:
    """As JSON data."""
    named = by_outcome(returned)
    return named.get("", named)


def store(study: Study, trial: Trial, returned: Any) -> Trial:
    """Store what an evaluation returned. If the file stays out of reach, keep it for the next resume, and say so."""
    if isinstance(returned, tuple):  # Elsewhere, a mean and its error, or two objectives.
        raise PermboError(
            f"The objective returned {returned}. Return a number, a list of replicates, or a dict of outcomes."
        )
    failed = isinstance(returned, TrialFailed)
    outcome: dict[str, Any] = {"state": State.FAILED, "error": str(returned)} if failed else {"value": _plain(returned)}

    def told() -> dict[str, Any]:
        return {"trial": trial.id, "order": trial.order, "settings": dict(trial.settings), **outcome}

    deadline, pause = time.monotonic() + _RETRY_SECONDS, 0.05
    try:
        while True:
            try:
                study.trials  # noqa: B018 - Reading brings the trial up to date with any revision.
                return _tell(study, Result(**told()))
            except StorageError:
                if time.monotonic() + pause > deadline:
                    raise
            time.sleep(pause)
            pause *= 2
    except BadRows as error:
        raise PermboError(f"Trial {trial.id}, {trial.order}, gave {returned}. {error.problems[0]}") from None
    except (PermboError, KeyboardInterrupt) as error:
        file = study.path and rescue.keep(study.path, told())
        shown = f"Trial {trial.id}, {trial.order}, {'failed:' if failed else 'gave'} {returned}. "
        shown += f"That is kept in {file}, and the next resume stores it." if file else "Note that, and tell it later."
        if isinstance(error, PermboError):
            raise StorageError(f"{error} {shown}") from None
        raise


def recover(study: Study) -> None:
    """Store the results that an earlier loop had to keep outside the file."""
    for file in rescue.kept(study.path) if study.path else ():
        try:
            _tell(study, Result(**json.loads(file.read_text(encoding="utf-8"))))
            file.unlink()
        except StorageError:
            raise
        except (PermboError, OSError, ValueError, TypeError) as error:
            warn(f"The result in {file} cannot be stored ({error}). Tell it by hand, and delete that file.")
