"""The pairwise-ordering (PWO) regression: one effect for each pair of components."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from permbo.designs.measures import pwo_matrix, pwo_shortfall
from permbo.errors import PermboError, whole_number
from permbo.models.classical.data import Data
from permbo.orders import Floats, generator, pairs
from permbo.space import Label, Space, SpaceLike


def _data(orders: Any, values: ArrayLike, labels: SpaceLike | None) -> tuple[Space, Any, Floats]:
    data = Data.given(orders, values, labels)
    return Space(data.space.labels), data.points.orders, data.values


@dataclass(frozen=True)
class PWORegression:
    """result = intercept + the sum over pairs of coefficient * z, where z is +1 if a precedes b and else -1.

    Orders hold 0 to m-1, or the `labels` given.

    >>> orders = ["ABC", "ACB", "BAC", "BCA", "CAB", "CBA"]
    >>> round(PWORegression.least_squares(orders, [5, 5, 1, 1, 5, 1], list("ABC")).effects["A", "B"], 9)
    2.0
    """

    space: Space
    intercept: float
    coefficients: Floats

    @classmethod
    def least_squares(cls, orders: Any, values: ArrayLike, labels: SpaceLike | None = None) -> Self:
        space, design, results = _data(orders, values, labels)
        if shortfall := pwo_shortfall(design):
            raise PermboError(f"{shortfall} Add runs, take them from designs.d_optimal, or use the elastic net.")
        solution = np.linalg.lstsq(pwo_matrix(design), results)[0]
        return cls(space, float(solution[0]), solution[1:].astype(float))

    @classmethod
    def elastic_net(
        cls,
        orders: Any,
        values: ArrayLike,
        labels: SpaceLike | None = None,
        *,
        mixing: float = 0.5,
        folds: int = 5,
        seed: int = 0,
    ) -> Self:
        """The largest penalty whose cross-validated error is within one standard error of the least.

        As in glmnet, the response is scaled to variance 1, and 100 penalties run down to 1% of the largest,
        or to 0.01% with more runs than effects. The columns are not standardized.
        """
        from sklearn.linear_model import ElasticNet, ElasticNetCV
        from sklearn.model_selection import KFold

        space, design, results = _data(orders, values, labels)
        if not 0 < mixing <= 1:
            raise PermboError(f"The mixing is {mixing}. Give a number above 0 and up to 1, which is the lasso.")
        if whole_number("The number of folds", folds, 2) > len(design):
            raise PermboError(f"{folds} folds need at least {folds} runs, not {len(design)}. Use fewer folds.")
        signs, scale = pwo_matrix(design)[:, 1:], float(results.std())
        if scale == 0:
            return cls(space, float(results[0]), np.zeros(signs.shape[1]))
        state = int(generator(seed).integers(2**31))
        shared: dict[str, Any] = {"l1_ratio": mixing, "max_iter": 20_000, "random_state": state}
        path = ElasticNetCV(
            eps=1e-2 if len(signs) < signs.shape[1] else 1e-4,
            cv=KFold(folds, shuffle=True, random_state=state),
            **shared,
        ).fit(signs, results / scale)
        errors, spreads = path.mse_path_.mean(axis=1), path.mse_path_.std(axis=1, ddof=1) / np.sqrt(folds)
        penalty = path.alphas_[errors <= errors.min() + spreads[errors.argmin()]].max()
        fit = ElasticNet(penalty, **shared).fit(signs, results / scale)
        return cls(space, float(fit.intercept_) * scale, fit.coef_ * scale)

    @property
    def effects(self) -> dict[tuple[Label, Label], float]:
        """The coefficient of "a before b" by (a, b): half of what the result gains over b before a."""
        labels = self.space.labels
        return {
            (labels[a], labels[b]): float(x) for a, b, x in zip(*pairs(self.space.m), self.coefficients, strict=True)
        }

    def predict(self, orders: Iterable[Any]) -> Floats:
        return pwo_matrix(self.space.encode(orders).orders) @ np.r_[self.intercept, self.coefficients]
