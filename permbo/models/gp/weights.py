"""How much each component matters, learnt by Newton steps on the marginal likelihood of a linear model.

This is automatic relevance determination. The model has an effect for each pair of components, with the variance
w[a] * w[b], and in a sequence one for each component being present, with the variance w[a]. Each log w has a normal
prior, whose spread the evidence sets (MacKay 1992), so that even problems keep even weights. The curvature is the
average information of Gilmour, Thompson and Cullis (1995).

Arrays with a column for each feature are in single precision, for speed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from permbo.errors import FitError
from permbo.models.gp.algebra import whitening_matrix, without_mean
from permbo.models.structures.base import Array, Weighable
from permbo.orders import Floats

# A spread is the standard deviation of a normal prior on a logarithm.
_INITIAL_SPREAD = 0.25  # Of the components' weights.
_INITIAL_SPREAD_EVIDENCE = 1.0  # How many components' worth of evidence the initial spread counts for.
_SHARE_SPREAD = 2.0  # Of each structure's share of the variance, and of the noise's.
# Where some components do nothing at all, the likelihood would drive the weights apart without end.
_LARGEST_SPREAD = 1.2
_LARGEST_LOG = 5.0

_TYPICAL_NOISE = 0.1  # The noise variance at the centre of its prior, beside about 1 for the signal.
_JITTER = 1e-4  # As a share of the signal variance.
_DAMPING = 0.7  # The share of a full Newton step that is taken.
_STEPS_PER_VARIANCE = 2.5  # The Newton steps that the features' own weights need, for each unit of squared spread.


@dataclass(frozen=True)
class Weights:
    """The hyperparameters of the linear model.

    Attributes:
        logs: (m + structures + 1,) The log of each component's weight, of each structure's share, and of the noise.
        spread: The standard deviation of the prior on the components' logs.
        feature_logs: By the `repr` of a structure, the log of a further weight that each of its features has to itself.
    """

    logs: Floats
    spread: float
    feature_logs: dict[str, Array]

    @classmethod
    def even(cls, size: int) -> Self:
        """Weights by which all components count alike, with `size` logs."""
        return cls(np.zeros(size), _INITIAL_SPREAD, {})

    @classmethod
    def restored(cls, state: Mapping[str, Any], size: int) -> Self:
        """The weights in a stored `state`, or even ones if it has not `size` logs, as after components were added."""
        if len(state["logs"]) != size:
            return cls.even(size)
        return cls(np.array(state["logs"]), state["spread"], {})

    @property
    def state(self) -> dict[str, Any]:
        """JSON data for the next fit to start from. It leaves out the features' own weights, which are many."""
        return {"logs": self.logs.round(2).tolist(), "spread": round(self.spread, 3)}

    @property
    def fewest_steps(self) -> int:
        """The Newton steps that it takes to learn the features' own weights anew: more where they are uneven."""
        return math.ceil(_STEPS_PER_VARIANCE * self.spread**2)

    def for_features(self, structure: Weighable, m: int) -> Floats:
        """(features,) The weight of each feature of a structure on m components, with mean 1."""
        owners_logs = sum(self.logs[owner] for owner in structure.owners(m))
        logs = owners_logs + self.feature_logs.get(repr(structure), 0.0)
        weights = np.exp(logs - np.max(logs))
        return weights / weights.mean()


class _Derivatives(NamedTuple):
    """The gradient and the average information of the log marginal likelihood."""

    gradient: Floats  # (logs,) With respect to `Weights.logs`.
    information: Floats  # (logs, logs)
    feature_gradient: Array  # (features,) With respect to the log of each feature's own weight.
    feature_information: Array  # (features,) The diagonal alone.


def learn(
    features: Mapping[Weighable, Array], m: int, means: Floats, counts: Floats, start: Weights, steps: int
) -> Weights:
    """Improve the weights by Newton steps on their log posterior.

    Args:
        features: For each structure, (n, features): those of the n runs, scaled to a total variance of 1.
        m: The number of components.
        means: (n,) The mean result of each run.
        counts: (n,) The number of each run's measurements.
        start: The weights to start from.
        steps: The number of Newton steps.
    """
    centred = np.hstack([block - block.mean(axis=0) for block in features.values()]).astype(np.float32)
    membership = _membership(features, m)
    logs = start.logs.copy()
    spread = start.spread
    feature_logs = np.zeros(centred.shape[1], dtype=np.float32)

    for _ in range(steps):
        log_variances = membership @ logs[:-1].astype(np.float32) + feature_logs
        design = centred * np.exp(log_variances / 2)
        derivatives = _derivatives(design, membership, logs[-1], means, counts)

        prior_spreads = np.full(len(logs), _SHARE_SPREAD)
        prior_spreads[:m] = spread
        logs, posterior_variances = _newton_step(logs, derivatives, prior_spreads)
        spread = _spread_by_evidence(logs[:m], posterior_variances[:m], spread)

        # The features' own weights have the same prior as the components'. Each takes a Newton step by itself.
        prior_precision = spread**-2
        gradient = derivatives.feature_gradient - prior_precision * feature_logs
        feature_logs += np.clip(gradient / (prior_precision + derivatives.feature_information), -1, 1)

    ends = np.cumsum([block.shape[1] for block in features.values()])
    by_structure = dict(zip(map(repr, features), np.split(feature_logs, ends[:-1]), strict=True))
    return Weights(logs, spread, by_structure)


def _membership(features: Mapping[Weighable, Array], m: int) -> Array:
    """(features, m + structures) How often each component's log, and each structure's, enters a feature's variance."""
    blocks = []
    for index, (structure, values) in enumerate(features.items()):
        rows = np.arange(values.shape[1])
        block = np.zeros((len(rows), m + len(features)), dtype=np.float32)
        block[:, m + index] = 1
        for owner in structure.owners(m):
            block[rows, owner] += 1
        blocks.append(block)
    return np.vstack(blocks)


def _whitening(design: Array, log_noise: float, counts: Floats) -> tuple[Floats, Floats]:
    """The (n, n) matrix that whitens the results and removes their mean, and the (n,) noise variance of each run."""
    gram = (design @ design.T).astype(float)
    noise = (_TYPICAL_NOISE * np.exp(log_noise) + _JITTER * gram.trace() / len(gram)) / counts
    try:
        whitening = whitening_matrix(gram + np.diag(noise)).T
    except FitError:  # Single precision is too coarse where a few runs hold nearly all the variance.
        gram = design @ design.T.astype(float)
        whitening = whitening_matrix(gram + np.diag(noise)).T
    return without_mean(whitening), noise


def _derivatives(design: Array, membership: Array, log_noise: float, means: Floats, counts: Floats) -> _Derivatives:
    """The derivatives for the model `means = constant + design @ effects + noise`, with standard normal effects.

    The constant and the overall variance are integrated out. `design` has shape (n, features).
    """
    degrees_of_freedom = len(means) - 1
    whitening, noise = _whitening(design, log_noise, counts)
    residuals = whitening @ means
    residuals *= np.sqrt(degrees_of_freedom) / np.linalg.norm(residuals)

    # For each effect: its posterior mean, and the share of its prior variance that the data removes.
    whitened_design = whitening.astype(np.float32) @ design
    effects = residuals.astype(np.float32) @ whitened_design
    determined = np.einsum("ij,ij->j", whitened_design, whitened_design)
    feature_gradient = (effects**2 - determined) / 2

    # The noise is treated alike, as one more effect for each run.
    whitened_noise = whitening * np.sqrt(noise)
    noise_effects = residuals @ whitened_noise
    noise_gradient = (noise_effects @ noise_effects - (whitened_noise**2).sum()) / 2

    # The average information is half the Gram matrix of the working variates, one for each log.
    variates = np.column_stack([(whitened_design * effects) @ membership, whitened_noise @ noise_effects])
    variates -= np.outer(residuals, residuals @ variates) / degrees_of_freedom
    return _Derivatives(
        gradient=np.r_[feature_gradient @ membership, noise_gradient],
        information=variates.T @ variates / 2,
        feature_gradient=feature_gradient,
        feature_information=effects**2 * determined / 2,
    )


def _newton_step(logs: Floats, derivatives: _Derivatives, prior_spreads: Floats) -> tuple[Floats, Floats]:
    """The logs after a damped step that moves none by more than 1, and their variances by Laplace's approximation."""
    prior_precisions = 1 / prior_spreads**2
    covariance = np.linalg.inv(derivatives.information + np.diag(prior_precisions))
    step = _DAMPING * covariance @ (derivatives.gradient - prior_precisions * logs)
    step /= max(np.abs(step).max(), 1)
    return (logs + step).clip(-_LARGEST_LOG, _LARGEST_LOG), covariance.diagonal().astype(float)


def _spread_by_evidence(logs: Floats, posterior_variances: Floats, spread: float) -> float:
    """MacKay's update of the spread: the logs' sum of squares over the number of them that the data determines."""
    determined = len(logs) - posterior_variances.sum() / spread**2
    squares = logs @ logs + _INITIAL_SPREAD_EVIDENCE * _INITIAL_SPREAD**2
    variance = squares / (determined + _INITIAL_SPREAD_EVIDENCE)
    return min(float(np.sqrt(variance)), _LARGEST_SPREAD)
