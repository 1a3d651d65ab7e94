"""A study in one SQLite file, which several processes may share.

The file uses the rollback journal, so at rest it is a single file that can be copied or mailed. A connection
lasts for one read or one transaction, and never while a model is fitted.
"""

import os
import secrets
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any, Self

from permbo.errors import PermboError, StorageError
from permbo.record import Header, Record
from permbo.record.storage import codec, migrations
from permbo.record.storage.memory import Store
from permbo.record.storage.migrations import FORMAT_VERSION

_APPLICATION_ID = 0x50524D42  # "PRMB"
_PATIENCE_SECONDS = 60


def _damaged(path: Path, reason: object) -> PermboError:
    return PermboError(f"{path} is damaged ({reason}), and was left untouched. Restore it from a copy.")


def is_study(path: Path) -> bool:
    """SQLite is asked, since closing a handle of our own would drop the locks that other threads hold on the file."""
    if not os.path.isfile(path):
        return False
    try:
        with closing(sqlite3.connect(_uri(path.absolute()), uri=True)) as db:
            return bool(db.execute("PRAGMA application_id").fetchone()[0] == _APPLICATION_ID)
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")


def _check_format(path: Path, application: int, version: int) -> None:
    if application != _APPLICATION_ID:
        raise PermboError(f"{path} is no permbo study, or is damaged. Give a file made by `Study(path=...)`.")
    if version > FORMAT_VERSION:
        raise PermboError(
            f"{path} has format version {version}, and this permbo reads up to {FORMAT_VERSION}. "
            "Upgrade to a newer permbo to open it."
        )
    if version < 1:
        raise _damaged(path, f"format version {version}")


def _uri(path: PurePath) -> str:
    """It never creates the file. SQLite allows no host, so a Windows share's server goes into the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest if rest.startswith('/') else '//' + rest}?mode=rw"


@contextmanager
def _connect(path: Path, *, write: bool) -> Iterator[tuple[sqlite3.Connection, int]]:
    """A connection inside a transaction, and the file's format version. Closing it without COMMIT rolls back."""
    try:
        with closing(sqlite3.connect(_uri(path), uri=True, timeout=_PATIENCE_SECONDS, isolation_level=None)) as db:
            db.execute("PRAGMA synchronous = EXTRA")
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            marks = db.execute("SELECT * FROM pragma_application_id, pragma_user_version").fetchone()
            _check_format(path, *marks)
            yield db, marks[1]
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if not os.path.exists(path):
            raise StorageError(
                f"There is no study at {path}. Check the name, or start one with `Study(path=...)`."
            ) from None
        if name == "SQLITE_NOTADB":
            _check_format(path, 0, 0)
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise StorageError(f"{path} is locked by another program. Close that program and try again.") from None
        if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PERM")):
            raise StorageError(
                f"{path} cannot be used ({error}). Check that it is a file, that it and its folder are "
                "writable, and that the disk has room."
            ) from None
        raise _damaged(path, error) from None


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, PermboError) as error:
        raise _damaged(path, error) from None


def _new_revision() -> int:
    return secrets.randbits(63)


class FileStore(Store):
    """Each transaction stamps the file with a random revision, so a reader sees at once whether anything has changed.

    A counter would not do: a backup copy that is put in the file's place counts the same numbers over again.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._revision: int | None = None
        self._rows: dict[int, tuple[Any, ...]] = {}
        with _connect(self.path, write=False) as (db, version), _decoding(self.path):
            if (verdict := db.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise ValueError(" ".join(verdict.split()))
            self._header_text = db.execute("SELECT header FROM study").fetchone()[0]
            super().__init__(Record(codec.load_header(self._header_text)))
            self._refresh(db, version)

    @classmethod
    def create(cls, path: str | os.PathLike[str], header: Header) -> Self:
        """Build the file under another name and link it into place: it appears whole, and overwrites nothing."""
        path, text = Path(path), codec.dump_header(header)
        draft = path.parent / f".{uuid.uuid4().hex}.permbo"
        try:
            with closing(sqlite3.connect(draft)) as db:
                db.executescript(
                    f"BEGIN; PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"
                    + codec.SCHEMA
                )
                db.execute("INSERT INTO study VALUES (?, ?)", (_new_revision(), text))
                db.commit()
            try:
                os.link(draft, path)
            except OSError:  # The name is taken, or the file system has no hard links.
                path.touch(exist_ok=False)
                draft.replace(path)
        except FileExistsError:
            raise PermboError(
                f"{path} already exists, and is never overwritten. Open it, or choose another name."
            ) from None
        except (OSError, sqlite3.Error) as error:
            raise PermboError(f"{path} cannot be created ({error}). Choose a folder that is writable.") from None
        finally:
            if draft.exists():
                draft.unlink()
        return cls(path)

    def _refresh(self, db: sqlite3.Connection, version: int) -> None:
        """Decode what differs from the rows last seen."""
        with _decoding(self.path):
            revision, text = db.execute("SELECT revision, header FROM study").fetchone()
            if revision == self._revision and version > 1:  # Version 1 counted its revisions.
                return
            header = self._record.header if text == self._header_text else codec.load_header(text)
            rows = {row[0]: row for row in migrations.rows(db, version)}
            if list(rows) != list(range(1, len(rows) + 1)):
                raise ValueError("a trial is missing")
            seen = self._rows if header is self._record.header else {}
            changes = [codec.load_trial(row, header) for number, row in rows.items() if row != seen.get(number)]
        trials = self._record.trials
        del trials[len(rows) :]
        for new in changes:
            # A trial that the caller holds must not turn into one from another history.
            if new.id <= len(trials) and not trials[new.id - 1].is_same(new):
                trials[new.id - 1] = new
        self._absorb(changes)
        self._header_text, self._record.header, self._rows, self._revision = text, header, rows, revision

    @property
    def stamp(self) -> str:
        self.read()
        return str(self._revision)

    def read(self) -> Record:
        with self._lock, _connect(self.path, write=False) as (db, version):
            self._refresh(db, version)
            return self._record.copy()

    @contextmanager
    def transaction(self) -> Iterator[Record]:
        with self._lock, _connect(self.path, write=True) as (db, version):
            self._refresh(db, version)
            draft = self._record.copy()
            yield draft
            changes, same_header = self._changes(draft), draft.header is self._record.header
            if same_header and not changes:
                return
            migrations.upgrade(db, version)
            text = self._header_text if same_header else codec.dump_header(draft.header)
            revision = _new_revision()
            rows = {trial.id: codec.dump_trial(trial, draft.header.space, revision) for trial in changes}
            db.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows.values())
            db.execute("UPDATE study SET revision = ?, header = ?", (revision, text))
            db.execute("COMMIT")
            self._absorb(changes)
            self._rows |= rows
            self._header_text, self._record.header, self._revision = text, draft.header, revision
