"""What a study keeps: its trials, the rules of telling, and the study file."""

from permbo.record.record import Header, Record
from permbo.record.results import Receipt, Result
from permbo.record.trials import Measurement, State, Trial

__all__ = ["Header", "Measurement", "Receipt", "Record", "Result", "State", "Trial"]
