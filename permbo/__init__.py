"""Find the best order of things in few trials."""

from typing import TYPE_CHECKING

from permbo._lazy import lazy
from permbo.errors import BadRows, FitError, PermboError, PermboWarning, SpaceExhausted
from permbo.loop import StopStudy, TrialFailed, maximize, minimize, optimize
from permbo.results import Receipt, Result
from permbo.space import Categorical, Continuous, Integer, Points, Space
from permbo.study import Study
from permbo.trials import State, Trial

__version__ = "0.1.0"
__all__ = [
    "BadRows",
    "Categorical",
    "Continuous",
    "FitError",
    "Integer",
    "PermboError",
    "PermboWarning",
    "Points",
    "Receipt",
    "Result",
    "Space",
    "SpaceExhausted",
    "State",
    "StopStudy",
    "Study",
    "Trial",
    "TrialFailed",
    "maximize",
    "minimize",
    "optimize",
]

if not TYPE_CHECKING:
    _MODULES = ("designs", "integrations", "kernels", "models", "problems", "report", "sheets", "strategies")
    __getattr__ = lazy(__name__, {name: name for name in _MODULES})
