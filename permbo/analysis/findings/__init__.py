"""What was learnt, in plain statements."""

import numpy as np

from permbo.analysis.model import OutcomeModel
from permbo.space import Outcome


class Finding:
    """One statement that the data supports."""


def find(model: OutcomeModel, outcome: Outcome, rng: np.random.Generator) -> list[Finding]:
    """The statements on one outcome."""
    raise NotImplementedError
