"""The chance that a run fails, and the conditions under which runs do."""

from permbo.models.failures.model import TOLERATED, FailureModel

__all__ = ["TOLERATED", "FailureModel"]
