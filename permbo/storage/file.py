"""A study in one SQLite file, which several processes may share.

The file uses the rollback journal, so at rest it is a single file that can be copied or mailed. A connection
lasts for one read or one transaction, and never while a model is fitted.
"""

import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from permbo.errors import PermboError
from permbo.storage import codec
from permbo.storage.memory import Store
from permbo.trials import Header, Record

FORMAT_VERSION = 1
_APPLICATION_ID = 0x50524D42  # "PRMB"
_PATIENCE_SECONDS = 60


def _damaged(path: Path, reason: object) -> PermboError:
    return PermboError(f"{path} is damaged ({reason}), and was left untouched. Restore it from a copy.")


def _check_format(path: Path, application: int, version: int) -> None:
    if application != _APPLICATION_ID:
        raise PermboError(f"{path} is no permbo study, or is damaged. Give a file made by `permbo init`.")
    if version > FORMAT_VERSION:
        raise PermboError(
            f"{path} has format version {version}, and this permbo reads up to {FORMAT_VERSION}. "
            "Upgrade to a newer permbo to open it."
        )
    if version < 1:
        raise _damaged(path, f"format version {version}")


@contextmanager
def _connect(path: Path, *, write: bool) -> Iterator[sqlite3.Connection]:
    """A connection inside a transaction. Closing it without COMMIT rolls back."""
    try:
        uri = f"{path.as_uri()}?mode=rw"  # Never creates the file.
        with closing(sqlite3.connect(uri, uri=True, timeout=_PATIENCE_SECONDS, isolation_level=None)) as db:
            db.execute("PRAGMA synchronous = EXTRA")
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            marks = db.execute("SELECT * FROM pragma_application_id, pragma_user_version").fetchone()
            _check_format(path, *marks)
            yield db
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if not path.exists():
            raise PermboError(
                f"There is no study at {path}. Check the name, or start one with `permbo init`."
            ) from None
        if name == "SQLITE_NOTADB":
            _check_format(path, 0, 0)
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise PermboError(f"{path} is locked by another program. Close that program and try again.") from None
        if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PERM")):
            raise PermboError(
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


class FileStore(Store):
    """Each transaction has a revision number, so a reader loads only the trials that have changed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        with _connect(self.path, write=False) as db, _decoding(self.path):
            if (verdict := db.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise ValueError(" ".join(verdict.split()))
            self._header_text = db.execute("SELECT header FROM study").fetchone()[0]
            super().__init__(Record(codec.load_header(self._header_text)))
        self._revision = -1
        self.read()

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
                db.execute("INSERT INTO study VALUES (0, ?)", (text,))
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

    def _refresh(self, db: sqlite3.Connection) -> None:
        with _decoding(self.path):
            revision, text = db.execute("SELECT revision, header FROM study").fetchone()
            if revision == self._revision:
                return
            if revision < self._revision:  # An older copy was put in its place.
                self._revision, self._record.trials = -1, []
            if text != self._header_text:
                self._header_text, self._record.header = text, codec.load_header(text)
            rows = db.execute("SELECT * FROM trials WHERE revision > ? ORDER BY id", (self._revision,))
            self._absorb([codec.load_trial(row, self._record.header.space) for row in rows])
            if any(trial.id != i for i, trial in enumerate(self._record.trials, 1)):
                raise ValueError("a trial is missing")
            self._revision = revision

    def read(self) -> Record:
        with self._lock, _connect(self.path, write=False) as db:
            self._refresh(db)
            return self._record.copy()

    @contextmanager
    def transaction(self) -> Iterator[Record]:
        with self._lock, _connect(self.path, write=True) as db:
            self._refresh(db)
            draft = self._record.copy()
            yield draft
            changes, same_header = self._changes(draft), draft.header is self._record.header
            if same_header and not changes:
                return
            text = self._header_text if same_header else codec.dump_header(draft.header)
            revision = self._revision + 1
            rows = [codec.dump_trial(trial, draft.header.space, revision) for trial in changes]
            db.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
            db.execute("UPDATE study SET revision = ?, header = ?", (revision, text))
            db.execute("COMMIT")
            self._absorb(changes)
            self._header_text, self._record.header, self._revision = text, draft.header, revision
