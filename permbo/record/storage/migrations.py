"""Older formats, brought up to the present one. Reading converts in memory; the first write converts the file."""

import sqlite3

FORMAT_VERSION = 2


def rows(db: sqlite3.Connection, version: int) -> sqlite3.Cursor:
    """The trials, with the columns of the present format."""
    return db.execute(f"SELECT *{', NULL' if version == 1 else ''} FROM trials ORDER BY id")


def upgrade(db: sqlite3.Connection, version: int) -> None:
    """Inside the caller's transaction. Version 2 adds a column and header keys, all of which have defaults."""
    if version == 1:
        db.execute("ALTER TABLE trials ADD COLUMN details TEXT")
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
