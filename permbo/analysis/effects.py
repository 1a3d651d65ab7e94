"""Effects: averages of the model's mean over the allowed runs."""

import numpy as np

from permbo.orders import Floats, Ints, occurrences


def _average(values: Floats, groups: np.ndarray) -> Floats:
    """The mean of the values in each column's group."""
    sizes = groups.sum(axis=0)
    return np.divide(values @ groups, sizes, out=np.full(len(sizes), np.nan), where=sizes > 0)


class Landscape:
    """The model's mean at many orders of m components, about its average."""

    def __init__(self, m: int, orders: Ints, mean: Floats) -> None:
        self._m, self._orders, self.mean = m, orders, mean - mean.mean()
        self._first = occurrences(orders, m).first

    def precedence(self) -> Floats:
        first = self._first
        averages = np.array(
            [_average(self.mean, (first[:, [a]] >= 0) & (first[:, [a]] < first)) for a in range(self._m)]
        )
        return averages - averages.T

    def position(self) -> Floats:
        return np.array([_average(self.mean, self._orders == a) for a in range(self._m)])

    def presence(self) -> Floats:
        return _average(self.mean, self._first >= 0) - _average(self.mean, self._first < 0)

    def importance(self) -> Floats:
        steps, variances = np.arange(-1, self._orders.shape[1]), []
        for column in self._first.T:
            groups = column[:, None] == steps
            variances.append(groups.mean(axis=0) @ np.nan_to_num(_average(self.mean, groups)) ** 2)
        return np.sqrt(variances)
