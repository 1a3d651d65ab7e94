"""The values in which an analysis says what it expects of runs. All are in the outcomes' own units."""

from dataclasses import dataclass, field
from typing import Any

from permbo.orders import Floats
from permbo.space import Order

#: How much further the interval of a run that ranks high reaches on the bad side, in standard deviations.
LUCK = 0.8


@dataclass(frozen=True)
class Prediction:
    """For each of n runs: the expected result, its standard deviation, and a 95% interval for it, without noise.

    Each field has shape (n,).
    """

    mean: Floats
    sd: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Estimate:
    """The expected result of one run in one outcome, with a 95% interval."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Recommendation:
    """A run, with what the models expect of it.

    Attributes:
        order: Its components, step by step.
        settings: The setting of each factor.
        mean: The expected result in the first aim.
        low: The lower end of a 95% interval for that.
        high: The upper end.
        observed: The mean of its measurements of the first aim, or None if it has none.
        measurements: The number of those measurements.
        outcomes: An estimate for each outcome that has a name and a model.
        chance: The probability that it meets every limit.
        gain: How much better than the study's baseline it is in the first aim, or None while that is not known.
    """

    order: Order
    settings: dict[str, Any]
    mean: float
    low: float
    high: float
    observed: float | None
    measurements: int
    outcomes: dict[str, Estimate] = field(default_factory=dict)
    chance: float = 1.0
    gain: Estimate | None = None
