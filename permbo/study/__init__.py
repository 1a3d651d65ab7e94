"""A study, and the loop that runs one against a function."""

from permbo.study.evaluations import TrialFailed
from permbo.study.loop import StopStudy, maximize, minimize, optimize
from permbo.study.revising import Revision
from permbo.study.study import STRATEGIES, PathLike, Run, Study, strategy_name

__all__ = [
    "STRATEGIES",
    "PathLike",
    "Revision",
    "Run",
    "StopStudy",
    "Study",
    "TrialFailed",
    "maximize",
    "minimize",
    "optimize",
    "strategy_name",
]
