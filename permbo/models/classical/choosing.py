"""Fitting the model that is named, or the one that predicts best."""

import math
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from permbo.designs.linear import MODELS
from permbo.errors import FitError, PermboError
from permbo.models.classical.data import Data
from permbo.models.classical.fit import Fit
from permbo.models.gp.model import StructuredGP
from permbo.space import SpaceLike

_MOST_OFFERED = 2000  # The terms of a model that is tried without being named.


class Compared(NamedTuple):
    """The Gaussian process has no rank, and no R2, which it could make 1."""

    name: str
    rank: int | None
    r2_of_means: float
    predicted_r2: float


def _standing(model: Fit | Compared) -> float:
    """Smaller for a better predictor. One that cannot be checked comes last."""
    return float(round(np.nan_to_num(-model.predicted_r2, nan=math.inf), 9))


def estimable(data: Data, *, select: bool = False, most: int = _MOST_OFFERED) -> list[Fit]:
    """Every model of up to `most` terms that the runs can estimate, the best predictor first."""
    fits = []
    for name, model in MODELS.items():
        if model.size(data.space.m) <= (most if select or data.space.rules else min(most, len(data.values))):
            with suppress(FitError):
                fits.append(Fit(data, name, select=select))
    return sorted(fits, key=lambda fit: (_standing(fit), fit.rank))


def regress(
    source: Any,
    values: ArrayLike | str | None = None,
    model: str | None = None,
    *,
    labels: SpaceLike | None = None,
    settings: Iterable[Mapping[str, Any]] | None = None,
    blocks: Iterable[Hashable] | bool = True,
    outcome: str | None = None,
    select: bool = False,
) -> Fit:
    """Fit a classical model by least squares: `regress(study, "pwo")`, or `regress(orders, values, "pwo")`.

    With no model named, it is the one that predicts best. `select` takes its terms by forward selection. A study
    brings its own blocks, unless `blocks` is False. Orders hold 0 to m-1, or the `labels`, which may be a Space with
    factors whose `settings` are then given for each.

    >>> fit = regress(["ABC", "ACB", "BAC", "BCA", "CAB", "CBA"], [5, 6, 1, 2, 5, 1], "pwo", labels=list("ABC"))
    >>> round(fit.coefficients["A before B"].estimate, 3)
    2.0
    """
    if isinstance(values, str):
        values, model = None, values
    if hasattr(source, "history"):
        if not (values is labels is settings is None and isinstance(blocks, bool)):
            raise PermboError("A study brings its own results, labels, settings and blocks. Leave them out.")
        data = Data.of_study(source, outcome, blocked=blocks)
    else:
        data = Data.given(source, values, labels, settings, None if isinstance(blocks, bool) else blocks)
    if model is not None:
        return Fit(data, model, select=select)
    return next(iter(estimable(data, select=select)), None) or Fit(data, "first-order", select=select)


def compare(fit: Fit) -> list[Compared]:
    """Every model that the data of this fit can estimate, and the Gaussian process, the best predictor first.

    The process keeps the kernels that it learnt from all runs, which flatters it a little.
    """
    data = fit.data
    fits = estimable(data) + (estimable(data, select=True) if fit.selected else [])
    found = [Compared(x.name, x.rank, x.r2_of_means, x.predicted_r2) for x in fits]
    options: dict[str, Any] = {"steps": 2000, "kernels": 16, "weighted": True, "blocks": data.blocks}
    process = StructuredGP.fit(data.space, data.points, data.values, np.random.default_rng(0), **options)
    errors = process.scale * (process.runs.means - process.left_out()[0])
    found.append(Compared("Gaussian process", None, math.nan, data.share_predicted(errors)))
    return sorted(found, key=_standing)
