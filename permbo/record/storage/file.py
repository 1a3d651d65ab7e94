"""A study in one SQLite file, which several processes may share.

The file uses the rollback journal, so at rest it is a single file that can be copied or mailed. A connection
lasts for one read or one transaction, and never while a model is fitted.
"""

import os
import secrets
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePath
from typing import Any, Self

from permbo._support.databases import STUDY_APPLICATION_ID, application_id, connecting_to_study
from permbo.errors import Action, Message, PermboError, StorageError
from permbo.record.log import Before, LogEntry
from permbo.record.record import Header, Record
from permbo.record.storage import codec, migrations
from permbo.record.storage.codec import FORMAT_VERSION
from permbo.record.storage.memory import Store
from permbo.record.trials import Trial

_PATIENCE_SECONDS = 60
_LOCKED = "SQLITE_BUSY", "SQLITE_LOCKED"
_OUT_OF_REACH = "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PERM"


def is_study(path: Path) -> bool:
    """Whether the file's header says that it is a study. Nothing is opened for writing."""
    return application_id(path) == STUDY_APPLICATION_ID


def _damaged(path: Path, reason: object) -> PermboError:
    return PermboError(f"{path} is damaged ({reason}), and was left untouched.", "Restore it from a copy.")


def _explained(path: Path, error: sqlite3.Error | OSError) -> PermboError:
    """The error to raise for one of SQLite's or of the operating system's."""
    name = getattr(error, "sqlite_errorname", "")
    if not os.path.exists(path):
        remedy = Message("Check the name, or start one with {}.", Action("create"))
        return StorageError(f"There is no study at {path}.", remedy)
    if name.startswith(_LOCKED):
        return StorageError(f"{path} is locked by another program.", "Close that program and try again.")
    if name.startswith(_OUT_OF_REACH) or isinstance(error, OSError):
        return StorageError(
            f"{path} cannot be used ({error}).",
            "Check that it is a file, that it and its folder are writable, and that the disk has room.",
        )
    return _damaged(path, error)


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise PermboError(
            f"{path} has format version {version}, and this permbo reads up to {FORMAT_VERSION}.",
            "Upgrade to a newer permbo to open it.",
        )
    if version < 1:
        raise _damaged(path, f"format version {version}")


def _uri(path: PurePath) -> str:
    """It never creates the file. SQLite allows no host, so a Windows share's server goes into the path."""
    rest = path.as_uri().removeprefix("file://")
    if not rest.startswith("/"):
        rest = "//" + rest
    return f"file://{rest}?mode=rw"


@contextmanager
def _connect(path: Path, *, write: bool) -> Iterator[tuple[sqlite3.Connection, int]]:
    """A connection inside a transaction, and the file's format version. Closing it without COMMIT rolls back."""
    with ExitStack() as stack:
        try:
            is_a_study = stack.enter_context(connecting_to_study(path))
        except OSError as error:
            raise _explained(path, error) from None
        if not is_a_study:
            remedy = Message("Give a file made by {}.", Action("create"))
            raise PermboError(f"{path} is no permbo study, or is damaged.", remedy)
        try:
            db = sqlite3.connect(_uri(path), uri=True, timeout=_PATIENCE_SECONDS, isolation_level=None)
            stack.enter_context(closing(db))
            db.execute("PRAGMA synchronous = EXTRA")
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            [version] = db.execute("PRAGMA user_version").fetchone()
            _check_version(path, version)
            yield db, version
        except sqlite3.Error as error:
            raise _explained(path, error) from None


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, PermboError) as error:
        raise _damaged(path, error) from None


def _new_revision() -> int:
    return secrets.randbits(63)


def _build(path: Path, header_text: str) -> None:
    """Write a study without trials to a new file."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("BEGIN")
        db.execute(f"PRAGMA application_id = {STUDY_APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for table in (codec.STUDY_TABLE, codec.TRIALS_TABLE, codec.LOG_TABLE):
            db.execute(table)
        db.execute("INSERT INTO study VALUES (?, ?)", (_new_revision(), header_text))
        db.execute("COMMIT")


def _check_numbers(numbers: Iterable[int]) -> None:
    if any(number != expected for expected, number in enumerate(numbers, 1)):
        raise ValueError("a trial is missing")


class FileStore(Store):
    """Each transaction stamps the file with a random revision, so a reader sees at once whether anything has changed.

    A counter would not do: a backup copy that is put in the file's place counts the same numbers over again.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        # What the file held when it was last read or written. The texts are empty while it has an older format.
        self._revision: int | None = None
        self._header_text = ""
        self._trial_texts: dict[int, str] = {}
        self._db: sqlite3.Connection | None = None  # During a write.
        with _connect(self.path, write=False) as (db, version), _decoding(self.path):
            [verdict] = db.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise ValueError(" ".join(verdict.split()))
            record, _ = self._load(db, version, None)
            super().__init__(record)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_db": None}

    @classmethod
    def create(cls, path: str | os.PathLike[str], header: Header) -> Self:
        """Build the file under another name and link it into place: it appears whole, and overwrites nothing."""
        path = Path(path)
        header_text = codec.dump_header(header)
        journal = Path(f"{path}-journal")
        if os.path.lexists(journal) and not os.path.lexists(path):
            raise PermboError(f"{journal} exists, and SQLite would take it for its own.", "Choose another name.")
        draft = path.parent / f".{uuid.uuid4().hex}.permbo"
        try:
            _build(draft, header_text)
            try:
                os.link(draft, path)
            except OSError:  # The name is taken, or the file system has no hard links.
                path.touch(exist_ok=False)
                draft.replace(path)
        except FileExistsError:
            remedy = "Open it, or choose another name."
            raise PermboError(f"{path} already exists, and is never overwritten.", remedy) from None
        except (OSError, sqlite3.Error) as error:
            raise PermboError(f"{path} cannot be created ({error}).", "Choose a folder that is writable.") from None
        finally:
            if draft.exists():
                draft.unlink()
        return cls(path)

    def _load(self, db: sqlite3.Connection, version: int, known: Record | None) -> tuple[Record, list[Trial]]:
        """The file's record, and those of its trials that had to be decoded because the `known` record lacks them."""
        revision, header_text = db.execute("SELECT revision, header FROM study").fetchone()
        texts: dict[int, str] = {}
        if version < FORMAT_VERSION:
            header_text = ""
            record = migrations.read(db, version)
            _check_numbers(trial.id for trial in record.trials)
            decoded = list(record.trials)
        else:
            texts = dict(db.execute("SELECT id, trial FROM trials ORDER BY id"))
            _check_numbers(texts)
            if header_text != self._header_text:
                known = None
            record = Record(known.header if known else codec.load_header(header_text))
            decoded = []
            for number, text in texts.items():
                if known and text == self._trial_texts.get(number):
                    record.trials.append(known.trials[number - 1])
                else:
                    decoded.append(codec.load_trial(number, text, record.header))
                    record.trials.append(decoded[-1])
        self._revision = revision
        self._header_text = header_text
        self._trial_texts = texts
        return record, decoded

    def _refresh(self, db: sqlite3.Connection, version: int) -> None:
        """Take in whatever another process has changed."""
        with _decoding(self.path):
            [revision] = db.execute("SELECT revision FROM study").fetchone()
            if revision == self._revision and version > 1:  # Version 1 counted its revisions.
                return
            record, decoded = self._load(db, version, self._record)
            self._derive_space(record, decoded)
        self._adopt(record, decoded)

    @property
    def stamp(self) -> str:
        self.read()
        return str(self._revision)

    def read(self) -> Record:
        with self._lock, _connect(self.path, write=False) as (db, version):
            self._refresh(db, version)
            return self._record.copy()

    def log(self) -> list[LogEntry]:
        with _connect(self.path, write=False) as (db, version), _decoding(self.path):
            if version < FORMAT_VERSION:
                return []
            return [codec.load_entry(*row) for row in db.execute("SELECT number, entry FROM log ORDER BY number")]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock, _connect(self.path, write=True) as (db, version):
            self._refresh(db, version)
            if version < FORMAT_VERSION:  # Like all else, this is rolled back unless something is written.
                migrations.upgrade(db)
            self._db = db
            try:
                yield
            finally:
                self._db = None

    def _last_number(self) -> int:
        assert self._db
        return int(self._db.execute("SELECT coalesce(max(number), 0) FROM log").fetchone()[0])

    def _last_undoable(self) -> tuple[LogEntry, Before] | None:
        assert self._db
        query = "SELECT number, entry, before FROM log WHERE before IS NOT NULL ORDER BY number DESC LIMIT 1"
        if (row := self._db.execute(query).fetchone()) is None:
            return None
        number, entry, before = row
        with _decoding(self.path):
            return codec.load_entry(number, entry), codec.load_before(before, self._record.header)

    def _write(self, draft: Record, changed: list[Trial], entry: LogEntry, before: Before | None) -> None:
        db = self._db
        assert db
        was_upgraded = not self._header_text
        header_text = self._header_text
        if was_upgraded or draft.header is not self._record.header:
            header_text = codec.dump_header(draft.header)
        to_write = changed
        if was_upgraded:
            to_write = draft.trials
        texts = {trial.id: codec.dump_trial(trial) for trial in to_write}
        before_text = before and codec.dump_before(before)
        revision = _new_revision()

        db.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?)", texts.items())
        db.execute("DELETE FROM trials WHERE id > ?", (len(draft.trials),))
        db.execute("INSERT INTO log VALUES (?, ?, ?)", (entry.number, codec.dump_entry(entry), before_text))
        db.execute("UPDATE log SET before = NULL WHERE number = ?", (entry.undoes,))
        db.execute("UPDATE study SET revision = ?, header = ?", (revision, header_text))
        db.execute("COMMIT")

        for number in range(len(draft.trials) + 1, len(self._record.trials) + 1):
            del self._trial_texts[number]
        self._trial_texts |= texts
        self._header_text = header_text
        self._revision = revision
