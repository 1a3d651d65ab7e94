"""What a study has learnt: predictions, the run to recommend, effects, and whether to trust them."""

from permbo.analysis.analysis import Analysis, Estimate, Prediction, Recommendation
from permbo.analysis.check import Check
from permbo.analysis.headroom import Headroom
from permbo.analysis.outcomes import OutcomesAnalysis

__all__ = ["Analysis", "Check", "Estimate", "Headroom", "OutcomesAnalysis", "Prediction", "Recommendation"]
