"""What an acquisition function may ask of a surrogate model, and the units that such a model works in."""

from typing import Protocol

import numpy as np

from permbo.errors import FitError
from permbo.orders import Floats
from permbo.space import Points


class Surrogate(Protocol):
    """A fitted model, in units of its own in which smaller is better.

    A model needs `best`, `predict`, and either `with_pending` or `believing`. It need not inherit from this class.
    """

    @property
    def best(self) -> float:
        """The incumbent: the value that a new run has to beat."""

    def predict(self, points: Points) -> tuple[Floats, Floats]:
        """The posterior mean and standard deviation of the noise-free response, each of shape (n,)."""

    def with_pending(self, points: Points) -> "Surrogate":
        """The model as if the pending `points` had given its own posterior mean, which steers a batch apart.

        This is the kriging believer of Ginsbourger, Le Riche and Carraro (2010). Since a model may have only the name
        `believing`, call this through the function `with_pending`.
        """
        raise NotImplementedError(f"{type(self).__name__} has no method with_pending.")

    def believing(self, points: Points) -> "Surrogate":
        """Another name for `with_pending`."""
        return self.with_pending(points)


def with_pending(model: Surrogate, points: Points) -> Surrogate:
    """Condition any model on pending points, under whichever of the two names it has the method."""
    # An inherited `believing` leads to `with_pending`, and not the other way. So this order finds either override.
    if hasattr(model, "believing"):
        return model.believing(points)
    return model.with_pending(points)


def standardize(values: Floats) -> tuple[Floats, float, float]:
    """Shift and scale values of any magnitude to mean 0 and standard deviation 1.

    Returns:
        The standardized values, the centre and the scale, so that `values = centre + scale * standardized`.

    Raises:
        FitError: If the values do not vary. Its cause is a clause, for the caller to go on from.
    """
    if len(values) < 2:
        raise FitError("There are too few results")
    if values.min() == values.max():
        raise FitError("Every result so far is the same")

    magnitude = float(np.abs(values).max())
    shrunk = values / magnitude  # Dividing first keeps the squares within range.
    centre = float(shrunk.mean())
    scale = float(shrunk.std(ddof=1))
    return (shrunk - centre) / scale, centre * magnitude, scale * magnitude
