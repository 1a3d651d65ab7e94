"""How the next runs are chosen: the history goes in, and candidates come out.

`base` says what a strategy sees and offers, and `bayesian` holds the step of Bayesian optimization. Read `auto` next:
it is the default strategy, and leads to the other modules.
"""

from permbo.strategies.acquisition import Acquisition, AcquisitionFunction, log_expected_improvement
from permbo.strategies.auto import AutoStrategy
from permbo.strategies.base import History, Proposal, Strategy
from permbo.strategies.bayesian import BayesianStrategy
from permbo.strategies.paper import PaperStrategy
from permbo.strategies.search import LocalSearch, RandomPool, Score, Search

__all__ = [
    "Acquisition",
    "AcquisitionFunction",
    "AutoStrategy",
    "BayesianStrategy",
    "History",
    "LocalSearch",
    "PaperStrategy",
    "Proposal",
    "RandomPool",
    "Score",
    "Search",
    "Strategy",
    "log_expected_improvement",
]
