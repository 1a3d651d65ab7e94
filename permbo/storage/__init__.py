"""Where a study lives: in memory, or in one SQLite file."""

from permbo.storage.file import FORMAT_VERSION, FileStore
from permbo.storage.memory import Store

__all__ = ["FORMAT_VERSION", "FileStore", "Store"]
