"""What a study has learnt: predictions, the run to recommend, effects, and whether to trust them."""

from permbo.analysis.analysis import Analysis, Check, Prediction, Recommendation

__all__ = ["Analysis", "Check", "Prediction", "Recommendation"]
