"""The border between a model and the acquisition."""

from typing import Protocol

import numpy as np

from permbo.errors import FitError
from permbo.orders import Floats
from permbo.space import Points


class Surrogate(Protocol):
    """A fitted model, in units of its own in which smaller is better."""

    @property
    def best(self) -> float:
        """The value that a new run has to beat."""

    def predict(self, points: Points) -> tuple[Floats, Floats]:
        """The posterior mean and standard deviation of the noise-free response, each of shape (n,)."""

    def believing(self, points: Points) -> "Surrogate":
        """The same as `with_pending`, under its first name. A model needs only one of the two."""
        return self.with_pending(points)

    def with_pending(self, points: Points) -> "Surrogate":
        """The model as if the pending `points` had given its own posterior mean, which steers a batch apart.

        This is the kriging believer of Ginsbourger, Le Riche and Carraro (2010).
        """
        return self.believing(points)


def with_pending(model: Surrogate, points: Points) -> Surrogate:
    """Condition any model on pending points, under whichever of the two names it has the method."""
    if hasattr(model, "believing"):
        return model.believing(points)
    return model.with_pending(points)


def standardize(values: Floats) -> tuple[Floats, float, float]:
    """Values with mean 0 and standard deviation 1 at any magnitude, with the centre and scale removed."""
    if len(values) < 2 or values.min() == values.max():
        raise FitError("Every result so far is the same" if len(values) > 1 else "There are too few results")
    size = float(np.abs(values).max())  # Dividing first keeps the squares within range.
    centre, scale = float((values / size).mean()), float((values / size).std(ddof=1))
    return (values / size - centre) / scale, centre * size, scale * size
