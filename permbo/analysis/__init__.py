"""What a study has learnt: predictions, the run to recommend, effects, and whether to trust them."""

from permbo.analysis.analysis import Analysis, Prediction, Recommendation
from permbo.analysis.check import Check
from permbo.analysis.headroom import Headroom

__all__ = ["Analysis", "Check", "Headroom", "Prediction", "Recommendation"]
