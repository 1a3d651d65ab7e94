"""Weighing simple explanations of failures against the one that they are accidents.

An explanation is a region, given by one condition or by two together, in which most runs fail. The rates of failure
inside and outside it have beta priors, which are integrated out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from permbo.models.failures.conditions import Candidates, Condition
from permbo.orders import Floats, Ints, Mask


class _BetaPrior(NamedTuple):
    """A prior on a rate of failure, as the failures and successes that it is worth."""

    failures: float
    successes: float


_INSIDE = _BetaPrior(failures=6.0, successes=0.7)
_OUTSIDE = _BetaPrior(failures=0.5, successes=2.5)
_PRIOR_OF_ACCIDENTS = 1.5  # The prior weight of there being no region, beside about 1 for all regions.
_PRIOR_OF_A_PAIR = 0.5  # The prior weight of two conditions together, over the product of their own.
_PAIRED_CONDITIONS = 40  # Only this many of the most promising conditions are tried in pairs.
_PRIOR_IN_PROMISE = 0.02  # The weight of a condition's log prior in how promising it is.
_MOST_REGIONS = 40  # The posterior is normalized over this many of the likeliest.
_NEGLIGIBLE_PROBABILITY = 0.002


@dataclass(frozen=True)
class Region:
    """The runs of which all of some conditions are true, as an explanation of failures.

    Attributes:
        conditions: One or two.
        probability: The posterior probability that this is the explanation, and not a rival region or accident.
        failures: The number of runs in it that failed.
        runs: The number of all runs in it.
    """

    conditions: tuple[Condition, ...]
    probability: float
    failures: int
    runs: int

    @property
    def failure_rate(self) -> float:
        """The posterior mean of the rate at which runs in the region fail."""
        return (self.failures + _INSIDE.failures) / (self.runs + sum(_INSIDE))


def likeliest_regions(candidates: Candidates, failed: Mask, unexplained: Mask) -> tuple[list[Region], Mask]:
    """The posterior over rival regions, of which at most one explains the failures.

    Args:
        candidates: The conditions that regions are made of, with their truth for n runs.
        failed: (n,) Which runs failed.
        unexplained: (n,) Which runs to go by. One of them at least must have failed.

    Returns:
        The regions that are not negligible, the likeliest first, and (n,) which of the runs the likeliest holds.
    """
    is_failure = failed & unexplained
    is_success = ~failed & unexplained

    # A column for the region of each single condition, and then for those of promising pairs.
    singles = candidates.holds & unexplained[:, None]
    first, second = _promising_pairs(singles, candidates.priors, is_failure, is_success)
    inside = np.hstack([singles, singles[:, first] & singles[:, second]])
    pair_priors = _PRIOR_OF_A_PAIR * candidates.priors[first] * candidates.priors[second]
    priors = np.concatenate([candidates.priors, pair_priors])

    failures = inside[is_failure].sum(axis=0)
    successes = inside[is_success].sum(axis=0)
    log_posteriors = np.log(priors) + _log_evidence(failures, successes, _INSIDE)
    log_posteriors += _log_evidence(is_failure.sum() - failures, is_success.sum() - successes, _OUTSIDE)
    log_posteriors[failures == 0] = -np.inf
    log_accidents = math.log(_PRIOR_OF_ACCIDENTS) + float(_log_evidence(is_failure.sum(), is_success.sum(), _OUTSIDE))

    likeliest = np.argsort(-log_posteriors, kind="stable")[:_MOST_REGIONS]
    log_total = np.logaddexp.reduce(np.append(log_posteriors[likeliest], log_accidents))
    probabilities = np.exp(log_posteriors[likeliest] - log_total)

    regions = []
    for column, probability in zip(likeliest.tolist(), probabilities.tolist(), strict=True):
        if probability <= _NEGLIGIBLE_PROBABILITY:
            continue
        if column < len(candidates.fields):
            indices = [column]
        else:
            pair = column - len(candidates.fields)
            indices = [first[pair], second[pair]]
        conditions = tuple(Condition(*candidates.fields[index]) for index in indices)
        runs = failures[column] + successes[column]
        regions.append(Region(conditions, probability, int(failures[column]), int(runs)))
    return regions, inside[:, likeliest[0]]


def _promising_pairs(holds: Mask, priors: Floats, is_failure: Mask, is_success: Mask) -> tuple[Ints, Ints]:
    """The indices of every two among the conditions that hold for most failures and for fewest successes."""
    share_of_failures = holds[is_failure].sum(axis=0) / is_failure.sum()
    share_of_successes = holds[is_success].sum(axis=0) / max(is_success.sum(), 1)
    promise = share_of_failures - share_of_successes + _PRIOR_IN_PROMISE * np.log(priors)
    promising = np.argsort(-promise, kind="stable")[:_PAIRED_CONDITIONS]
    first, second = np.triu_indices(len(promising), 1)
    return promising[first], promising[second]


def _log_evidence(failures: np.ndarray, successes: np.ndarray, prior: _BetaPrior) -> Floats:
    """The log marginal likelihood of these counts under a beta prior: log B(a + f, b + s) - log B(a, b)."""
    of_failures = _log_rising_factorial(prior.failures, failures)
    of_successes = _log_rising_factorial(prior.successes, successes)
    of_all = _log_rising_factorial(sum(prior), failures + successes)
    return of_failures + of_successes - of_all


def _log_rising_factorial(start: float, counts: np.ndarray) -> Floats:
    """For each count k, log(start * (start + 1) * ... * (start + k - 1))."""
    factors = start + np.arange(np.max(counts, initial=0))
    table = np.concatenate([[0.0], np.log(factors).cumsum()])
    return table[counts]
