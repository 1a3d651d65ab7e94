"""Effects: averages of the model's mean over the allowed runs."""

import numpy as np

from permbo.orders import Floats, Ints, Mask, occurrences


def _group_means(values: Floats, groups: Mask) -> Floats:
    """The mean of n values in each of k groups, or NaN for an empty one. `groups` is (n, k), and the result (k,)."""
    sizes = groups.sum(axis=0)
    means = np.full(len(sizes), np.nan)
    return np.divide(values @ groups, sizes, out=means, where=sizes > 0)


class Effects:
    """How the model's mean varies with the order, over n runs that stand for the whole space.

    Args:
        m: The number of components.
        orders: The runs' orders, of shape (n, steps).
        means: The model's mean for each run, of shape (n,).
    """

    def __init__(self, m: int, orders: Ints, means: Floats) -> None:
        self._m = m
        self._orders = orders
        self._deviations = means - means.mean()
        self._first_steps = occurrences(orders, m).first  # (n, m), and -1 for a component that is absent.

    @property
    def spread(self) -> float:
        """The standard deviation between runs."""
        return float(self._deviations.std())

    def precedence(self) -> Floats:
        """[a, b] is the mean with a before b, less that with b before a. Of shape (m, m)."""
        means = np.empty((self._m, self._m))
        for a in range(self._m):
            step_of_a = self._first_steps[:, [a]]
            a_comes_before = (step_of_a >= 0) & (step_of_a < self._first_steps)
            means[a] = _group_means(self._deviations, a_comes_before)
        return means - means.T

    def position(self) -> Floats:
        """[a, p] is the mean with a at position p, less the mean of all. Of shape (m, steps)."""
        return np.array([_group_means(self._deviations, self._orders == a) for a in range(self._m)])

    def presence(self) -> Floats:
        """For each component, the mean with it, less that without. Of shape (m,)."""
        present = self._first_steps >= 0
        return _group_means(self._deviations, present) - _group_means(self._deviations, ~present)

    def importance(self) -> Floats:
        """For each component, the standard deviation between the means for each step it may have. Of shape (m,)."""
        steps = np.arange(-1, self._orders.shape[1])  # Being absent counts as one more step.
        variances = []
        for a in range(self._m):
            at_step = self._first_steps[:, [a]] == steps
            shares = at_step.mean(axis=0)
            means = np.nan_to_num(_group_means(self._deviations, at_step))
            variances.append(shares @ means**2)
        return np.sqrt(variances)
