"""Where runs fail, learnt by weighing simple explanations against the one that failures are accidents.

An explanation is a region, given by one condition or by two together, in which most runs fail. The rates inside and
outside it have beta priors, which are integrated out. Once a region is established, the runs outside it are searched
for another.
"""

import math
from dataclasses import dataclass

import numpy as np

from permbo.models.failures.conditions import Condition, Facts
from permbo.orders import Floats, Mask
from permbo.space import Points, Space

_INSIDE, _OUTSIDE = (6.0, 0.7), (0.5, 2.5)  # Failures and successes that the priors are worth.
_ACCIDENTS = 1.5  # The prior weight of there being no region, beside about 1 for all regions.
_BOTH = 0.5  # The prior weight of two conditions together, over the product of their own.
_PAIRED, _KEPT, _REGIONS, _RUNS = 40, 40, 4, 400
#: Runs that are likelier than this to fail, beyond accidents, are not proposed while there are others.
TOLERATED = 0.2
_SURE, _CLEAR = 0.9, 0.02


def _log_evidence(failures: np.ndarray, successes: np.ndarray, prior: tuple[float, float]) -> Floats:
    def rising(start: float, counts: np.ndarray) -> Floats:
        return np.r_[0, np.log(start + np.arange(np.max(counts, initial=0))).cumsum()][counts]

    return rising(prior[0], failures) + rising(prior[1], successes) - rising(sum(prior), failures + successes)


@dataclass(frozen=True)
class Region:
    conditions: tuple[Condition, ...]
    belief: float  # Its posterior probability, among its rivals.
    failures: int
    runs: int

    @property
    def rate(self) -> float:
        return (self.failures + _INSIDE[0]) / (self.runs + sum(_INSIDE))


def _rivals(facts: Facts, failed: Mask, left: Mask) -> tuple[list[Region], Mask]:
    """The likeliest regions among the runs that are left, and which runs the first holds."""
    listed, tables, weights = zip(*facts.families(), strict=True)
    fields, holds, priors = (
        [x for part in listed for x in part],
        np.hstack(tables) & left[:, None],
        np.concatenate(weights),
    )
    bad, good = failed & left, ~failed & left

    def counts(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return table[bad].sum(axis=0), table[good].sum(axis=0)

    failures, successes = counts(holds)
    few = np.argsort(successes / max(good.sum(), 1) - failures / bad.sum() - 0.02 * np.log(priors), kind="stable")[
        :_PAIRED
    ]
    first, second = (few[side] for side in np.triu_indices(len(few), 1))
    holds = np.hstack([holds, holds[:, first] & holds[:, second]])
    priors, (failures, successes) = np.r_[priors, _BOTH * priors[first] * priors[second]], counts(holds)
    scores = np.log(priors) + _log_evidence(failures, successes, _INSIDE)
    scores += _log_evidence(bad.sum() - failures, good.sum() - successes, _OUTSIDE)
    accidents = math.log(_ACCIDENTS) + float(_log_evidence(bad.sum(), good.sum(), _OUTSIDE))
    scores[failures == 0] = -np.inf
    best = np.argsort(-scores, kind="stable")[:_KEPT]
    beliefs = np.exp(scores[best] - np.logaddexp.reduce(np.r_[scores[best], accidents]))
    regions = []
    for k, belief in zip(best.tolist(), beliefs.tolist(), strict=True):
        parts = [k] if k < len(fields) else [first[k - len(fields)], second[k - len(fields)]]
        conditions = tuple(Condition(*fields[part]) for part in parts)
        regions.append(Region(conditions, belief, int(failures[k]), int(failures[k] + successes[k])))
    return [region for region in regions if region.belief > 0.002], holds[:, best[0]]


class FailureModel:
    def __init__(self, space: Space, succeeded: Points, failed: Points) -> None:
        self._space, self._causes = space, list[list[Region]]()
        if not len(failed) or not len(succeeded):
            return
        kept = np.linspace(0, len(failed) + len(succeeded) - 1, min(len(failed) + len(succeeded), _RUNS)).astype(int)
        facts, is_failure, left = (
            Facts(space, failed.join(succeeded)[kept]),
            kept < len(failed),
            np.ones(len(kept), dtype=bool),
        )
        while len(self._causes) < _REGIONS and (is_failure & left).any():
            rivals, explained = _rivals(facts, is_failure, left)
            self._causes.append(rivals)
            if sum(region.belief for region in rivals) < 0.5:
                break
            left &= ~explained

    @property
    def _established(self) -> list[list[Region]]:
        return [rivals for rivals in self._causes if sum(region.belief for region in rivals) > _SURE]

    def risk(self, points: Points) -> Floats:
        """The chance that each run fails for a reason. Accidents, which strike all runs alike, are left out."""
        return self._risk(points, self._causes)

    def _risk(self, points: Points, causes: list[list[Region]]) -> Floats:
        safe = np.ones(len(points))
        if any(causes):
            facts = Facts(self._space, points)
            chances = {x: facts.chance(x) for x in {x for rivals in causes for r in rivals for x in r.conditions}}
            for rivals in causes:
                safe *= 1 - sum(r.belief * r.rate * math.prod(chances[x] for x in r.conditions) for r in rivals)
        return 1 - safe

    def is_safe(self, points: Points) -> Mask:
        """Which runs may be recommended: they keep well clear of the edge that a search would still probe."""
        return (self.risk(points) <= TOLERATED) & (self._risk(points, self._established) <= _CLEAR)

    @property
    def statements(self) -> list[str]:
        """A sentence for each region that is established."""
        return [
            f"Runs {'fail' if best.belief > 0.8 else 'seem to fail'} when "
            f"{' and '.join(x.text(self._space) for x in best.conditions)}: {best.failures} of {best.runs} did."
            for best, *_ in self._established
        ]
