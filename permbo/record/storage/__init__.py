"""Where a study lives: in memory, or in one SQLite file."""

from permbo.record.storage.codec import FORMAT_VERSION
from permbo.record.storage.file import FileStore
from permbo.record.storage.memory import Store

__all__ = ["FORMAT_VERSION", "FileStore", "Store"]
