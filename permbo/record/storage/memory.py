"""A study in memory."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from permbo.errors import MAX_TRIALS, PermboError
from permbo.record import Record, Trial


class Store:
    """Holds a record, and changes it all at once or not at all."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def read(self) -> Record:
        with self._lock:
            return self._record.copy()

    @property
    def stamp(self) -> str:
        """Text that changes whenever the record does."""
        record = self.read()
        return str(hash((id(record.header), *(trial.stamp for trial in record.trials))))

    def held(self, number: int) -> Trial:
        """A trial as the last read or transaction left it."""
        return self._record.trials[number - 1]

    @contextmanager
    def transaction(self) -> Iterator[Record]:
        """A draft of the record, which is kept if the block ends without an error."""
        with self._lock:
            draft = self._record.copy()
            yield draft
            self._absorb(self._changes(draft))
            self._record.header = draft.header

    def _changes(self, draft: Record) -> list[Trial]:
        if len(draft.trials) > MAX_TRIALS:
            raise PermboError(f"A study holds at most {MAX_TRIALS:,} trials. Start a new study for more.")
        old = self._record.trials
        return [trial for i, trial in enumerate(draft.trials) if i >= len(old) or trial is not old[i]]

    def _absorb(self, changes: Iterable[Trial]) -> None:
        """Update trials in place, so that one that the caller holds shows its result."""
        trials = self._record.trials
        for trial in changes:
            if trial.id <= len(trials):
                vars(trials[trial.id - 1]).update(vars(trial))
            else:
                trials.append(trial)
