"""How the loop keeps its results safe: one loop for each file, and no result lost to a file that cannot be written."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from permbo.errors import BadRows, Keyword, Message, PermboError, StorageError, warn
from permbo.record import Result, State, Trial
from permbo.record.results import ReturnedResult, by_outcome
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
        remedy = Message("Wait for it, or stop it and resume with more {}.", Keyword("workers"))
        raise PermboError(f"Another loop is already running on {path}.", remedy) from None
    except OSError as error:
        raise StorageError(f"{path} cannot be locked ({error.strerror}).", "Make its folder writable.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


def _tell(study: Study, result: Result) -> Trial:
    """Store a result, so that storing it again changes nothing. If its trial is gone, it goes by its order."""
    with_that_run = [trial.id for trial in study.find(result.order or (), result.settings)]
    if result.trial not in with_that_run:
        result = replace(result, trial=None)
    receipt = study.tell_all([result], replicate=True)
    return study.trials[receipt.numbers[0] - 1]


def _fields(trial: Trial, returned: Any) -> dict[str, Any]:
    """The fields of the `Result` for what an evaluation returned, as JSON data."""
    run = {"trial": trial.id, "order": trial.order, "settings": dict(trial.settings)}
    if isinstance(returned, TrialFailed):
        return run | {"state": State.FAILED, "error": str(returned)}
    if returned is None:
        raise PermboError("The result None is no number.", "Return a number, a list of replicates, or NaN.")
    numbers = by_outcome(returned)
    return run | {"value": numbers.get("", numbers)}


def _tell_patiently(study: Study, trial: Trial, returned: Any) -> Trial:
    """Try for a few seconds, with ever longer pauses, while the file is out of reach."""
    deadline = time.monotonic() + _RETRY_SECONDS
    pause = 0.05
    while True:
        try:
            study.refresh()  # A revision may have renamed what the trial holds.
            return _tell(study, ReturnedResult(**_fields(trial, returned)))
        except StorageError:
            if time.monotonic() + pause > deadline:
                raise
        time.sleep(pause)
        pause *= 2


def _rescue(study: Study, trial: Trial, returned: Any) -> str:
    """Keep a result outside the study's file, and say where."""
    verb = "failed:" if isinstance(returned, TrialFailed) else "gave"
    what = f"Trial {trial.id}, {trial.order}, {verb} {returned}."
    if study.path and (file := rescue.keep(study.path, _fields(trial, returned))):
        return f"{what} That is kept in {file}, and the next resume stores it."
    return f"{what} Note that, and tell it later."


def store(study: Study, trial: Trial, returned: Any) -> Trial:
    """Store what an evaluation returned. If the file stays out of reach, keep it for the next resume, and say so."""
    if isinstance(returned, tuple):  # Elsewhere, a mean and its error, or two objectives.
        raise PermboError(
            f"The objective returned {returned}.", "Return a number, a list of replicates, or a dict of outcomes."
        )
    _fields(trial, returned)  # What is no result at all is refused here, and needs no rescue.
    try:
        return _tell_patiently(study, trial, returned)
    except BadRows as error:
        raise PermboError(f"Trial {trial.id}, {trial.order}, gave {returned}.", error.problems[0]) from None
    except PermboError as error:
        raise StorageError(error.message, _rescue(study, trial, returned)) from None
    except KeyboardInterrupt:
        _rescue(study, trial, returned)
        raise


def recover(study: Study) -> None:
    """Store the results that an earlier loop had to keep outside the file."""
    if study.path is None:
        return
    for file in rescue.kept(study.path):
        try:
            _tell(study, ReturnedResult(**json.loads(file.read_text(encoding="utf-8"))))
            file.unlink()
        except StorageError:
            raise
        except (PermboError, OSError, ValueError, TypeError) as error:
            warn(f"The result in {file} cannot be stored ({error}). Tell it by hand, and delete that file.")
