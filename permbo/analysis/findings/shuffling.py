"""Which tendencies the results bear out, by a permutation test on the descriptors.

Where the order matters at all, a useless descriptor goes with the results too: it only has to be high, by chance, for
a component that is best early. So a tendency must explain more than the best of all tendencies does once the
descriptors are dealt out to the components at random. That is the step-down test on the largest statistic (Westfall
and Young), and its level holds however many descriptors there are, and whatever the results really depend on.

The statistic is a Bayes factor beside a Gaussian process that knows no descriptors, so that it treats every deal alike.
"""

import math

import numpy as np

from permbo.analysis.findings.regression import Regression, Replicates
from permbo.analysis.findings.tendencies import Kind, Tendency, lateness, tendencies_of, uses
from permbo.models.gp.algebra import double_centred
from permbo.models.runs import Runs
from permbo.orders import EMPTY, Floats, Ints
from permbo.space import Points, Space

_SHUFFLES = 299
# How many shuffles may do as well as a tendency. The test's level is (5 + 1) / (299 + 1), or 2%.
_MOST_AS_GOOD = 5
_MOST_AS_GOOD_AFTER_THE_FIRST = 1  # A false statement is more readily believed beside a true one.
_LEAST_BAYES_FACTOR = 3.0  # Below this, no shuffle is worth its time.
_MOST_TENDENCIES = 4
_FEWEST_RUNS = 8  # Beside one for each tendency.
_NOISE = 0.1  # Beside a process of variance 1. `Regression` tries a wide range of ratios between the two.
_TERM_SPREAD = 0.5  # The standard deviation to which scores are scaled: that of a feature which half the runs have.
_CONSTANT = 1e-9


def _centred(gram: Floats) -> Floats:
    """The inner products of some vectors, less their mean, and scaled to a mean variance of 1 if they vary at all."""
    centred = double_centred(gram)
    variance = centred.diagonal().mean()
    return centred / variance if variance > _CONSTANT else np.zeros_like(gram)


def _shared_neighbours(orders: Ints, count: int) -> Floats:
    """(n, n) How many pairs of components stand side by side in both of two orders."""
    runs, steps = np.nonzero(orders[:, 1:] != EMPTY)
    earlier = orders[runs, steps]
    later = orders[runs, steps + 1]
    pairs, columns = np.unique(np.minimum(earlier, later) * count + np.maximum(earlier, later), return_inverse=True)
    has_pair = np.zeros((len(orders), len(pairs)), dtype=np.float32)
    has_pair[runs, columns] = 1
    return (has_pair @ has_pair.T).astype(float)


def _covariance(space: Space, points: Points) -> Floats:
    """(n, n) That of a response in which each component, each pair of neighbours and each factor has its own effect."""
    count = len(space.known)
    parts = [table @ table.T for table in (lateness(points.orders, count), uses(points.orders, count))]
    parts.append(_shared_neighbours(points.orders, count))
    for block in space.features(points.settings):
        norms = (block**2).sum(axis=1)
        parts.append(np.exp(2 * block @ block.T - norms[:, None] - norms))
    return _centred(np.sum([_centred(part) for part in parts], axis=0))


def _scaled(scores: Floats) -> Floats:
    """Each column with mean 0 and the spread of a term, or all 0 if it is constant."""
    spreads = scores.std(axis=0)
    return _TERM_SPREAD * (scores - scores.mean(axis=0)) / np.where(spreads > _CONSTANT, spreads, np.inf)


class _Candidates:
    """Tendencies, sorted by kind, whose tables are stacked so that all are scored at once."""

    def __init__(self, tendencies: list[Tendency]) -> None:
        by_kind: dict[Kind, list[Floats]] = {}
        for tendency in tendencies:
            by_kind.setdefault(tendency.kind, []).append(tendency.table)
        self._tables = {kind: np.stack(tables, axis=-1) for kind, tables in by_kind.items()}

    def scores(self, orders: Ints) -> Floats:
        """(n, tendencies) The scores of n orders, scaled as terms."""
        return _scaled(np.hstack([kind.scores(orders, tables) for kind, tables in self._tables.items()]))


def _beats_shuffles(
    statistic: float, regression: Regression, candidates: _Candidates, orders: Ints, deals: Ints, allowed: int
) -> bool:
    """Whether at most `allowed` deals have a tendency as good. A deal says whose descriptors each component gets."""
    as_good = 0
    for deal in deals:
        dealt = np.where(orders == EMPTY, EMPTY, deal[orders])
        best = regression.log_bayes_factors(candidates.scores(dealt)).max()
        as_good += best >= statistic - _CONSTANT * (1 + abs(statistic))
        if as_good > allowed:
            return False
    return True


def _deals(space: Space, rng: np.random.Generator) -> Ints:
    """(shuffles, known) Random deals among the components that have descriptors. Any other keeps its lack of them."""
    described = np.flatnonzero([label in space.descriptors for label in space.known])
    deals = np.tile(np.arange(len(space.known)), (_SHUFFLES, 1))
    deals[:, described] = rng.permuted(deals[:, described], axis=1)
    return deals


def borne_out(space: Space, runs: Runs, shifts: Floats) -> list[Tendency]:
    """The tendencies that explain the results better than chance would, each beside those before it.

    Args:
        space: The present plan, with any descriptors.
        runs: The measured runs.
        shifts: (n, n) Their covariance from blocks and drift.
    """
    tendencies = tendencies_of(space)
    n = len(runs.means)
    if not tendencies or n < _FEWEST_RUNS:
        return []
    orders = runs.points.orders
    candidates = _Candidates(tendencies)
    scores = candidates.scores(orders)
    deals = _deals(space, np.random.default_rng(0))
    noise = _NOISE * np.eye(n) + shifts
    regression = Regression(runs.means, _covariance(space, runs.points), noise, Replicates(0.0, 0.0))

    found: list[Tendency] = []
    while len(found) < _MOST_TENDENCIES and n - len(found) >= _FEWEST_RUNS:
        statistics = regression.log_bayes_factors(scores)
        best = int(statistics.round(6).argmax())  # Of those that tie but for rounding error, the first.
        if statistics[best] < math.log(_LEAST_BAYES_FACTOR):
            break
        allowed = _MOST_AS_GOOD_AFTER_THE_FIRST if found else _MOST_AS_GOOD
        if not _beats_shuffles(statistics[best], regression, candidates, orders, deals, allowed):
            break
        found.append(tendencies[best])
        regression = regression.with_term(scores[:, best])
    return found
