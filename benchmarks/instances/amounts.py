"""Generated problems in which amounts belong to components. Each is called as `permbo.minimize` calls an objective."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from permbo import Continuous, Points, Space
from permbo.orders import Floats, Ints, all_orders, pairs, positions, pwo

_GRID = 41
_SWEEPS = 3
_RESTARTS = 3


class Drugs:
    """Choose and order 3 of 8 drugs. Each dose has its own peak, and each ordered pair's effect scales with both."""

    LOW = 0.1
    HIGH = 2.0

    def __init__(self, seed: int, *, tied: bool = True) -> None:
        rng = np.random.default_rng(seed)
        self._heights = rng.uniform(0.5, 1.5, 8)
        self._peaks = rng.uniform(0.4, 1.7, 8)
        self._widths = rng.uniform(0.4, 0.8, 8)
        self._synergies = rng.normal(0, 0.2, (8, 8))
        factors = {f"dose{drug}": Continuous(self.LOW, self.HIGH, of=drug if tied else None) for drug in range(8)}
        self.space = Space(8, length=3, factors=factors)

    def _losses(self, orders: Ints, doses: Floats) -> Floats:
        """Both arguments have a last axis of steps."""
        offsets = (doses - self._peaks[orders]) / self._widths[orders]
        alone = (self._heights[orders] * np.exp(-(offsets**2))).sum(axis=-1)
        first, later = pairs(3)
        together = self._synergies[orders[..., first], orders[..., later]] * doses[..., first] * doses[..., later]
        return -alone - together.sum(axis=-1)

    def values(self, points: Points) -> Floats:
        return self._losses(points.orders, np.take_along_axis(points.settings, points.orders, axis=1))

    def __call__(self, order: Sequence[int], **settings: Any) -> float:
        doses = [settings[f"dose{drug}"] for drug in order]
        return float(self._losses(np.array(order), np.array(doses)))

    def optimum(self) -> float:
        """Over all 336 orders, each with its doses set one at a time on a grid, from several starts."""
        rng = np.random.default_rng(0)
        orders = np.tile(np.unique(all_orders(8)[:, :3], axis=0), (_RESTARTS, 1))
        doses = rng.uniform(self.LOW, self.HIGH, orders.shape)
        grid = np.linspace(self.LOW, self.HIGH, _GRID)
        for step in list(range(3)) * _SWEEPS:
            varied = np.repeat(doses[None], _GRID, axis=0)
            varied[:, :, step] = grid[:, None]
            doses[:, step] = grid[self._losses(orders, varied).argmin(axis=0)]
        return float(self._losses(orders, doses).min())


class Mixture:
    """Six ingredients in order, four of which have shares that add up to 1.

    The loss has precedence effects, and grows with the distance from a best blend, which depends on which of two
    ingredients comes first.
    """

    SHARES = tuple(f"share{ingredient}" for ingredient in range(4))

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._effects = rng.standard_normal(15)
        self._effects /= np.linalg.norm(self._effects)
        self._deciders = rng.permutation(6)[:2]
        self._blends = rng.dirichlet([2.0] * 4, size=2)
        factors = {name: Continuous(0.0, 1.0, of=ingredient) for ingredient, name in enumerate(self.SHARES)}
        self.space = Space(6, factors=factors, totals={self.SHARES: 1.0})

    def values(self, points: Points) -> Floats:
        first, second = positions(points.orders)[:, self._deciders].T
        best_blends = self._blends[(first < second).astype(int)]
        return pwo(points.orders) @ self._effects + 6 * ((points.settings - best_blends) ** 2).sum(axis=1)

    def __call__(self, order: Sequence[int], **settings: Any) -> float:
        return float(self.values(self.space.encode([order], [settings]))[0])

    def optimum(self) -> float:
        """Exact, since every order has a blend that loses nothing."""
        return float((pwo(all_orders(6)) @ self._effects).min())
