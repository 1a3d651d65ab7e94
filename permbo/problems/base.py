"""What all benchmark problems share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from permbo.errors import PermboError, component_count
from permbo.orders import Floats, Ints, as_orders, random_orders


class Problem(ABC):
    """A function of an order of 0 to m-1, to be minimized: `permbo.minimize(problem, problem.m, 60)`."""

    def __init__(self, m: int) -> None:
        self.m = component_count(m)

    @abstractmethod
    def evaluate(self, orders: Ints) -> Floats:
        """The objective for each row of an (n, m) array that is known to hold orders."""

    def values(self, orders: ArrayLike) -> Floats:
        """The objective for each order in a table."""
        return self.evaluate(as_orders(orders, self.m))

    def __call__(self, order: Sequence[int]) -> float:
        if len(values := self.values(order)) != 1:
            raise PermboError(f"{len(values)} orders were given. Give one, or pass a table to `values`.")
        return float(values[0])

    @cached_property
    def random_mean(self) -> float:
        """The mean over a fixed sample of 20,000 random orders."""
        rng = np.random.default_rng(0)
        return float(np.mean([self.evaluate(random_orders(self.m, 200, rng)) for _ in range(100)]))

    def regret(self, value: float, optimum: float) -> float:
        """(value - optimum) / (mean of random orders - optimum): 0 is optimal, and 1 is a random order."""
        return (value - optimum) / (self.random_mean - optimum)


def table(name: str, data: Any, shape: tuple[int | None, ...]) -> Floats:
    """`data` as finite numbers of the given shape, in which None stands for any length."""
    try:
        array = np.array(data, dtype=float)
    except (TypeError, ValueError):
        raise PermboError(f"{name} must be an array of numbers.") from None
    if array.ndim != len(shape) or any(k not in (None, s) for k, s in zip(shape, array.shape, strict=True)):
        wanted = ", ".join("any" if k is None else str(k) for k in shape)
        raise PermboError(f"{name} has shape {array.shape}. Give shape ({wanted}).")
    if not np.isfinite(array).all():
        raise PermboError(f"{name} holds NaN or infinity. Give finite numbers.")
    return array


def square(name: str, data: Any) -> Floats:
    array = table(name, data, (None, None))
    return table(name, array, (len(array), len(array)))
