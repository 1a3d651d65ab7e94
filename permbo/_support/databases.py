"""Looking at a file's header to see whether it is an SQLite database, without harm to it or to its neighbours.

SQLite must not be asked: it takes NAME-journal beside any file that it opens for its own, and deletes it. But reading
has a trap too. Closing any handle of a file drops every POSIX lock that the process holds on it, so a file that
another thread has open in SQLite must not be read. Such files are therefore registered here.
"""

import os
import stat
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

STUDY_APPLICATION_ID = 0x50524D42  # "PRMB"
_MAGIC = b"SQLite format 3\0"
_APPLICATION_ID_BYTES = slice(68, 72)

_lock = threading.Lock()
#: How many connections this process has to each study, by its device and inode.
_connections: Counter[tuple[int, int]] = Counter()


def _forget_connections() -> None:
    """A forked child has none of its parent's threads, one of which may have held the lock."""
    global _lock
    _lock = threading.Lock()
    _connections.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_connections)


def _look(path: Path) -> tuple[tuple[int, int], int | None]:
    """The file's identity, and its application id or None if it is no database. The caller holds the lock."""
    found = path.stat()
    identity = found.st_dev, found.st_ino
    if _connections[identity]:
        return identity, STUDY_APPLICATION_ID
    if not stat.S_ISREG(found.st_mode):
        return identity, None
    with path.open("rb") as file:
        header = file.read(_APPLICATION_ID_BYTES.stop)
    if not header.startswith(_MAGIC):
        return identity, None
    return identity, int.from_bytes(header[_APPLICATION_ID_BYTES], "big")


def application_id(path: Path) -> int | None:
    """The number by which a database names its program, or None for any other file, or for none."""
    with _lock:
        try:
            return _look(path)[1]
        except (OSError, ValueError):
            return None


@contextmanager
def connecting_to_study(path: Path) -> Iterator[bool]:
    """Yields whether the file is a study. If it is, SQLite may have it open for as long as the block lasts."""
    with _lock:
        identity, application = _look(path)
        is_study = application == STUDY_APPLICATION_ID
        _connections[identity] += is_study
    try:
        yield is_study
    finally:
        with _lock:
            _connections[identity] -= is_study
            if _connections[identity] <= 0:
                del _connections[identity]
