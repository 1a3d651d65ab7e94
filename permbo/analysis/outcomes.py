"""The first constructor for the analysis of named outcomes."""

from permbo.analysis.analysis import Analysis
from permbo.space import Space
from permbo.strategies import History


class OutcomesAnalysis(Analysis):
    """An `Analysis` that takes no direction, since each named outcome has its own."""

    def __init__(self, space: Space, history: History, seed: int) -> None:
        super().__init__(space, history, "minimize", seed)
