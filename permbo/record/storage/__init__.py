"""Where a study lives: in memory, or in one SQLite file."""

from permbo.record.storage.file import FileStore
from permbo.record.storage.memory import Store
from permbo.record.storage.migrations import FORMAT_VERSION

__all__ = ["FORMAT_VERSION", "FileStore", "Store"]
