"""One model, fitted by least squares."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from permbo.designs.linear import model_matrix, title
from permbo.errors import FitError, PermboError, whole_number
from permbo.models.classical.columns import columns, forward
from permbo.models.classical.data import Data, independent
from permbo.orders import Floats, Ints
from permbo.space import Order, Points

CAUTION = (
    "p-values and intervals assume that the model and the runs were fixed in advance. They flatter after a model "
    "or its terms were selected, and for runs that were chosen from earlier results."
)
_FOLDS, _CLIMBS = 30, 20


class Coefficient(NamedTuple):
    """`low` and `high` bound a 95% interval. All but the estimate are NaN if no error is left to judge by."""

    estimate: float
    se: float
    t: float
    p: float
    low: float
    high: float


class Source(NamedTuple):
    """A line of the analysis of variance. Sums of squares are sequential."""

    df: int
    ss: float
    ms: float
    f: float = math.nan
    p: float = math.nan


class Ranked(NamedTuple):
    order: Order
    mean: float
    low: float
    high: float


def _source(df: int, ss: float, against: Source | None = None) -> Source:
    ms = ss / df if df else math.nan
    if against is None or not against.ms > 0:
        return Source(df, ss, ms)
    return Source(df, ss, ms, ms / against.ms, float(fdtrc(df, against.df, ms / against.ms)))


class Fit:
    """Get one from `regress`. Predictions are for an average block, at the mean setting of each factor.

    `r2` is over the measurements, and `r2_of_means` over the runs, each with the mean of its replicates.
    """

    def __init__(self, data: Data, model: str, *, select: bool = False) -> None:
        self.data, self.model, self.selected, (runs, which) = data, model, select, data.grouped
        if not np.ptp(data.values):
            raise FitError("Every result is the same, so there is nothing to fit. Tell results that differ.")
        self._offered = self._columns = found = columns(data, model)
        self._values = y = data.values - data.values.mean()
        if select:
            self._columns = found = found.only(forward(found.matrix, y, found.base, len(runs.means)))
        self.rank = len(found.names)
        if self.rank > (rank := len(independent(found.matrix))):
            raise FitError(
                f"These {len(runs.means)} runs can estimate only {rank} of the {self.rank} terms of {title(model)}"
                f"{', with its blocks' if data.block_terms else ''}. Add runs, or pass `select=True` for forward "
                "selection" + (", or `blocks=False`." if data.block_terms else ".")
            )
        self._basis, triangle = np.linalg.qr(found.matrix)
        self._root, self._effects = np.linalg.inv(triangle), self._basis.T @ y
        self._estimates = self._root @ self._effects + data.values.mean() * np.eye(1, self.rank)[0]
        self._errors = y - self._basis @ self._effects
        self._residual = _source(len(y) - self.rank, float(self._errors @ self._errors))
        self._quantile, self.noise = float(stdtrit(self._residual.df, 0.975)), math.sqrt(self._residual.ms)
        self._run_errors = np.bincount(which, self._errors) / runs.counts
        self.r2 = 1 - self._residual.ss / float(y @ y)
        self.r2_of_means = float(1 - np.mean(self._run_errors**2) / (runs.means.var() or math.nan))

    @property
    def name(self) -> str:
        return self.model + ", selected" * self.selected

    def __repr__(self) -> str:
        return f"<Fit {self.name}: {self.rank} terms, R2 {self.r2:.4f}>"

    @property
    def notes(self) -> list[str]:
        """The constraints that make the model identifiable, and when not to believe its p-values."""
        flat = [] if len(self._columns.terms) else ["No term of the order is in the model, so all orders tie."]
        return [*flat, *self._columns.notes, CAUTION]

    @cached_property
    def coefficients(self) -> dict[str, Coefficient]:
        b, se = self._estimates, self.noise * np.linalg.norm(self._root, axis=1)
        t = b / np.where(se > 0, se, np.nan)
        table = [b, se, t, 2 * stdtr(self._residual.df, -np.abs(t)), b - self._quantile * se, b + self._quantile * se]
        return dict(zip(self._columns.names, map(Coefficient._make, np.transpose(table).tolist()), strict=True))

    @cached_property
    def anova(self) -> dict[str, Source]:
        """Blocks, each factor, the order, and the residual. Replicates split that into lack of fit and pure error."""
        found, start, runs = {}, 1, self.data.grouped[0]
        for name, count in [*self._columns.groups, ("order", len(self._columns.terms))]:
            if count:
                found[name] = _source(count, float((self._effects[start : start + count] ** 2).sum()), self._residual)
            start += count
        found["residual"], pure = self._residual, _source(int((runs.counts - 1).sum()), float(runs.scatter.sum()))
        if 0 < pure.df < self._residual.df:
            lack = _source(self._residual.df - pure.df, float(runs.counts @ self._run_errors**2), pure)
            found |= {"lack of fit": lack, "pure error": pure}
        return found | {"total": Source(len(self._values) - 1, float(self._values @ self._values), math.nan)}

    @cached_property
    def predicted_r2(self) -> float:
        """Each run is left out with its replicates. NaN if some run cannot be predicted without itself."""
        if self.selected:
            return self.data.share_predicted(self._errors_of_selection())
        left = 1 - np.bincount(self.data.grouped[1], (self._basis**2).sum(axis=1))
        return self.data.share_predicted(self._run_errors / left) if left.min() > 1e-8 else math.nan

    def _errors_of_selection(self) -> Floats:
        """The terms are selected anew without the runs to predict, which past 30 are left out in 30 parts."""
        (runs, which), offered, errors = self.data.grouped, self._offered, np.empty(len(self._values))
        for fold in range(min(len(runs.means), _FOLDS)):
            out = which % _FOLDS == fold
            chosen = forward(offered.matrix[~out], self._values[~out], offered.base, len(set(which[~out].tolist())))
            matrix = offered.only(chosen).matrix
            errors[out] = self._values[out] - matrix[out] @ np.linalg.lstsq(matrix[~out], self._values[~out])[0]
        return np.bincount(which, errors) / runs.counts

    def _rows(self, orders: Ints) -> Floats:
        base = np.tile(np.eye(1, self._columns.base), (len(orders), 1))
        return np.hstack([base, model_matrix(orders, self.model)[:, self._columns.terms]])

    def predict(self, orders: Iterable[Any]) -> Floats:
        return self._rows(self.data.space.without_factors.encode(orders).orders) @ self._estimates

    def best(self, n: int = 5, direction: str | None = None) -> list[Ranked]:
        """The n best allowed orders, with 95% intervals: exactly among up to 5,040, and else by local search.

        The direction is "minimize" or "maximize". By default it is the study's, or else to minimize.
        """
        if direction not in (None, "minimize", "maximize"):
            raise PermboError(f'The direction is {direction!r}. Use "minimize" or "maximize".')
        space, rng = self.data.space.without_factors, np.random.default_rng(0)

        def ranked(points: Points, count: int) -> Points:
            means = self._rows(points.orders) @ self._estimates
            loss = {None: self.data.outcome.loss(means), "minimize": means, "maximize": -means}[direction]
            return points[np.argsort(loss, kind="stable")[:count]]

        n = whole_number("The number of orders", n, 1)
        found = space.listing or ranked(space.repair(Points(self.data.points.orders)), n)
        for point in () if space.listing else (found[:1], *(space.sample(1, rng) for _ in range(_CLIMBS))):
            while (near := ranked(point.join(space.neighbours(point, 500, rng)), n))[:1].fingerprints() != (
                point.fingerprints()
            ):
                point = near[:1]
            found = found.join(near).distinct()
        rows = self._rows((found := ranked(found, n)).orders)
        means, margins = rows @ self._estimates, self._quantile * self.noise * np.linalg.norm(rows @ self._root, axis=1)
        return [
            Ranked(order, mean, mean - margin, mean + margin)
            for (order, _), mean, margin in zip(space.decode(found), means.tolist(), margins.tolist(), strict=True)
        ]
