"""What a study keeps: its trials, the edits that change them, the log of those, and the study file."""

from permbo.record.log import Change, LogEntry
from permbo.record.record import Header, Record
from permbo.record.results import Receipt, Result
from permbo.record.starts import Start
from permbo.record.trials import Measurement, State, Trial

__all__ = ["Change", "Header", "LogEntry", "Measurement", "Receipt", "Record", "Result", "Start", "State", "Trial"]
