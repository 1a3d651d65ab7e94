"""The probability that a run fails, which the search and the advice treat as an unknown constraint."""

import math

import numpy as np

from permbo.models.failures.conditions import Condition, Facts
from permbo.models.failures.regions import Region, likeliest_regions
from permbo.orders import Floats, Mask
from permbo.space import Points, Space

#: Runs that are likelier than this to fail, beyond accidents, are not proposed while there are others.
TOLERATED = 0.2
_TOLERATED_IF_ESTABLISHED = 0.02  # The risk from established causes that a recommended run may have.

# Bounds on the work.
_MOST_CAUSES = 4
_MOST_RUNS = 400

# Thresholds on a posterior probability.
_LIKELY = 0.5  # A cause that is less likely ends the search for more.
_ESTABLISHED = 0.9  # A cause that is likelier is reported.
_WELL_INSIDE = 0.9  # A run that is less likely to lie in a region is at most on its uncertain edge.
_UNRIVALLED = 0.8  # A region that is likelier is reported without "seem to".

#: One cause of failures, as the rival regions that may describe it, the likeliest first.
Cause = list[Region]


def _probability(cause: Cause) -> float:
    """The posterior probability that a cause is real: that one of its regions, and not accident, explains failures."""
    return sum(region.probability for region in cause)


def _find_causes(space: Space, succeeded: Points, failed: Points) -> list[Cause]:
    """Find one cause after another, each among the runs that lie outside the likeliest regions of those before it."""
    if len(failed) == 0 or len(succeeded) == 0:
        return []
    points = failed.join(succeeded)
    kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_RUNS)).astype(int)
    is_failure = kept < len(failed)
    candidates = Facts(space, points[kept]).candidates()

    causes = []
    unexplained = np.ones(len(kept), dtype=bool)
    for _ in range(_MOST_CAUSES):
        cause, explained = likeliest_regions(candidates, is_failure, unexplained)
        causes.append(cause)
        unexplained &= ~explained
        failures_remain = (is_failure & unexplained).any()
        if _probability(cause) < _LIKELY or not failures_remain:
            break
    return causes


class FailureModel:
    """Where runs fail, as a few independent causes such as "A comes before B and dose is above 1.5".

    Args:
        space: The space that the runs come from.
        succeeded: The runs that gave a result.
        failed: The runs that gave none.
    """

    def __init__(self, space: Space, succeeded: Points, failed: Points) -> None:
        self._space = space
        self._failed = failed
        self._causes = _find_causes(space, succeeded, failed)
        self._established = [cause for cause in self._causes if _probability(cause) > _ESTABLISHED]

    def risk(self, points: Points) -> Floats:
        """(n,) The probability that each run fails for a cause. Accidents, which strike all alike, are left out."""
        return self._risk_from(self._causes, points)

    def is_safe(self, points: Points) -> Mask:
        """(n,) Which runs may be recommended: they keep well clear of the edge that a search would still probe."""
        is_tolerated = self.risk(points) <= TOLERATED
        is_clear = self._risk_from(self._established, points) <= _TOLERATED_IF_ESTABLISHED
        return is_tolerated & is_clear

    @property
    def statements(self) -> list[str]:
        """A sentence for each established cause, such as "Runs fail when A comes first: 6 of 6 did.".

        A cause is left out once the space's rules and ranges keep every run clear of it.
        """
        sentences = []
        for cause in self._established:
            region = cause[0]
            if not self._can_be_reached(region):
                continue
            verb = "fail" if region.probability > _UNRIVALLED else "seem to fail"
            conditions = " and ".join(condition.text(self._space) for condition in region.conditions)
            sentences.append(f"Runs {verb} when {conditions}: {region.failures} of {region.runs} did.")
        return sentences

    def _can_be_reached(self, region: Region) -> bool:
        """Whether a run that the space allows may lie in a region, going by those that failed and a random sample."""
        points = self._space.sample(_MOST_RUNS, np.random.default_rng(0))
        points = points.join(self._failed[self._space.allows(self._failed)])
        facts = Facts(self._space, points)
        inside = np.prod([facts.probability(condition) for condition in region.conditions], axis=0)
        return bool((inside > _WELL_INSIDE).any())

    def _risk_from(self, causes: list[Cause], points: Points) -> Floats:
        """(n,) The probability that at least one of these causes makes each run fail."""
        conditions: set[Condition] = set()
        for cause in causes:
            for region in cause:
                conditions.update(region.conditions)
        if not conditions:
            return np.zeros(len(points))
        facts = Facts(self._space, points)
        holds = {condition: facts.probability(condition) for condition in conditions}

        survival = np.ones(len(points))
        for cause in causes:
            risk = np.zeros(len(points))
            for region in cause:
                inside = math.prod(holds[condition] for condition in region.conditions)
                risk += region.probability * region.failure_rate * inside
            survival *= 1 - risk
        return 1 - survival
