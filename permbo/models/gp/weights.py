"""How much each component matters, learnt by Newton steps on the marginal likelihood of a linear model.

The model has an effect for each pair of components, with the variance w[a] * w[b], and in a sequence one for each
component being present, with the variance w[a]. Each log w has a normal prior, whose spread the evidence sets
(MacKay 1992), so that even problems keep even weights. The curvature is the average information of Gilmour, Thompson
and Cullis (1995).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from permbo.errors import FitError
from permbo.models.gp.algebra import whitener
from permbo.models.structures.permutations import Array, Weighable
from permbo.orders import Floats, Ints

_SPREAD, _SPREAD_EVIDENCE = 0.25, 1.0  # Where the spread starts, and how many components' worth that counts for.
_PAIR_SPREAD = 1.0  # Of the log of a further weight that each pair has to itself.
_SCALE_SPREAD = 2.0  # Of the log of each structure's share, and of the noise's.
_NOISE = 0.1
_DAMPING = 0.7
# Where some components do nothing at all, the likelihood would drive the weights apart without end.
_MOST_SPREAD, _WIDEST = 1.2, 5.0


@dataclass(frozen=True)
class Weights:
    """`logs` holds log w for each component, and then the log of each structure's share and of the noise."""

    logs: Floats
    spread: float
    pairs: dict[str, Array]  # For a structure's features, the log of their further weights.

    @classmethod
    def of(cls, state: Mapping[str, Any] | None, size: int) -> Self:
        if state and len(state["logs"]) == size:
            return cls(np.array(state["logs"]), state["spread"], {})
        return cls(np.zeros(size), _SPREAD, {})

    @property
    def fewest_steps(self) -> int:
        """The pairs' weights are learnt anew at each fit, which takes longer the more uneven they are."""
        return math.ceil(2.5 * self.spread**2)

    @property
    def state(self) -> dict[str, Any]:
        return {"logs": self.logs.round(2).tolist(), "spread": round(self.spread, 3)}

    def for_features(self, structure: Weighable, m: int) -> Floats:
        """With mean 1."""
        logs = sum(self.logs[owner] for owner in structure.owners(m)) + self.pairs.get(repr(structure), 0.0)
        weights = np.exp(logs - np.max(logs))
        return weights / weights.mean()


def learn(
    features: Mapping[Weighable, Array], m: int, means: Floats, counts: Floats, start: Weights, steps: int
) -> Weights:
    """`features` holds each structure's features for the runs, scaled to a total variance of 1."""
    n, centred = len(means), np.hstack([x - x.mean(axis=0) for x in features.values()]).astype(np.float32)
    ends = np.cumsum([x.shape[1] for x in features.values()])
    belongs = np.zeros((ends[-1], m + len(features)), dtype=np.float32)
    for k, (structure, end) in enumerate(zip(features, ends, strict=True)):
        rows: Ints = np.arange(end - features[structure].shape[1], end)
        belongs[rows, m + k] = 1
        for owner in structure.owners(m):
            belongs[rows, owner] += 1
    logs, spread, own = start.logs.copy(), start.spread, np.zeros(ends[-1], dtype=np.float32)
    for _ in range(steps):
        scaled = centred * np.exp((belongs @ logs[:-1].astype(np.float32) + own) / 2)
        gram = (scaled @ scaled.T).astype(float)
        noise = (_NOISE * np.exp(logs[-1]) + 1e-4 * gram.trace() / n) / counts
        try:
            whiten = whitener(gram + np.diag(noise)).T
        except FitError:  # Single precision is too coarse where a few runs hold nearly all the variance.
            whiten = whitener(scaled @ scaled.T.astype(float) + np.diag(noise)).T
        ones = whiten.sum(axis=1) / np.linalg.norm(whiten.sum(axis=1))
        whiten -= np.outer(ones, ones @ whiten)  # The mean and the variance are integrated out.
        residual = whiten @ means
        residual *= np.sqrt(n - 1) / np.linalg.norm(residual)
        seen, seen_noise = whiten.astype(np.float32) @ scaled, whiten * np.sqrt(noise)
        fitted, fitted_noise = residual.astype(np.float32) @ seen, residual @ seen_noise
        known = np.einsum("ij,ij->j", seen, seen)
        pulls = (fitted**2 - known) / 2
        gradient = np.r_[pulls @ belongs, (fitted_noise @ fitted_noise - (seen_noise**2).sum()) / 2]
        moves = np.column_stack([(seen * fitted) @ belongs, seen_noise @ fitted_noise])
        moves -= np.outer(residual, residual @ moves) / (n - 1)
        precision = 1 / np.r_[np.full(m, spread), np.full(len(features) + 1, _SCALE_SPREAD)] ** 2
        covariance = np.linalg.inv(moves.T @ moves / 2 + np.diag(precision))
        step = _DAMPING * covariance @ (gradient - precision * logs)
        logs = (logs + step / max(np.abs(step).max(), 1)).clip(-_WIDEST, _WIDEST)
        determined = m - covariance.diagonal()[:m].sum() / spread**2
        spread = float(np.sqrt((logs[:m] @ logs[:m] + _SPREAD_EVIDENCE * _SPREAD**2) / (determined + _SPREAD_EVIDENCE)))
        spread = min(spread, _MOST_SPREAD)
        if _PAIR_SPREAD:
            prior = (_PAIR_SPREAD * spread) ** -2
            own += np.clip((pulls - prior * own) / (prior + fitted**2 * known / 2), -1, 1)
    return Weights(logs, spread, dict(zip(map(repr, features), np.split(own, ends[:-1]), strict=True)))
