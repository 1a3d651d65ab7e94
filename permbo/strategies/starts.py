"""How near the default strategy stays to the runs that its user gave to start from.

A few runs far from the starts, the probes, show whether the starts are any good. If a probe beats them all, the search
is the usual one. Otherwise the best start may well be close to a local optimum, where nearly every change does harm. A
model of a few runs cannot know that, and would promise gains several moves away. So the search begins with single moves
from the best run, and is let further out as it finds better runs, or as time passes. This is a trust region that only
grows.

A short start may instead mask the steps that are added to it, as a compiler's whole pipeline masks a single pass. Then
it lies on a plateau, which small moves do not leave, and the runs that hold it say little of what other steps can do.
So the search is let go, and `stalls.without_start` gives some asks to runs that do without it.

All of it follows from the history, so no state is kept.
"""

from dataclasses import dataclass, replace

import numpy as np

from permbo.models.runs import Runs
from permbo.orders import Mask, occurrences
from permbo.space import Points, Space
from permbo.strategies.base import History
from permbo.strategies.fitting import has_cliffs
from permbo.strategies.initial import farthest
from permbo.strategies.search import LocalSearch, Search

_PROBES_OF_ORDERS = 2
_LAST_STAGE = 8  # After this one, the search is the usual one.
_FIRST_BOLDNESS = 0.6  # Below 1, since a change to a good run does harm more often than a normal posterior allows.
_TIES_OF_A_MASK = 3  # So many longer runs that tie for the lead show that a start masks the steps added to it.
_SPARE_NEIGHBOURS = 20  # Drawn beyond those that a batch needs, since some are tried already.


def probe_count(space: Space) -> int:
    """The number of runs that the initial design adds to the starts."""
    return _PROBES_OF_ORDERS + len(space.factors)


@dataclass(frozen=True)
class Tether:
    """What holds a search near a good start.

    Attributes:
        stage: How far it has been let out, from 0 to `_LAST_STAGE`.
    """

    stage: int

    def boldness(self, space: Space, usual: float) -> float:
        """What the model's standard deviations are multiplied by. It grows geometrically, up to the `usual` factor."""
        first = 1.0 if has_cliffs(space) else _FIRST_BOLDNESS  # Among cliffs, timid steps are wasted on plateaus.
        first = min(first, usual)
        return float(first * (usual / first) ** (self.stage / _LAST_STAGE))

    def shortened(self, search: Search, space: Space) -> Search:
        """The search from the very best run, with one more move for each stage. A user's own search stays as it is."""
        if not isinstance(search, LocalSearch):
            return search
        depth = search.depth or min(1 + self.stage, LocalSearch.usual_depth(space))
        return replace(search, depth=depth, leaders=1)


def _are_within_limits(points: Points, history: History) -> Mask:
    """Which of n runs have no outcome whose mean measurement lies outside its limits. Of shape (n,)."""
    within = np.ones(len(points), dtype=bool)
    for outcome, own in history.by_outcome.items():
        if outcome.is_limited and len(own.values):
            runs, _ = Runs.group(own.points, own.values)
            within &= ~points.are_among(runs.points[~outcome.is_met(runs.means)])
    return within


@dataclass(frozen=True)
class _Contest:
    """How the other runs did against the best start.

    Attributes:
        start: The best start.
        others: The n distinct runs that are no starts, in the order of their first results.
        is_gain: Which of them beat all before them. Of shape (n,).
        is_tie: Which of them did exactly as well as the best before them. Of shape (n,).
    """

    start: Points
    others: Points
    is_gain: Mask
    is_tie: Mask

    def shows_a_mask(self, space: Space) -> bool:
        """Whether several runs that hold the start's steps, and at least as many more, have only tied for the lead.

        A smaller addition that ties is no sign of a mask, since results that are rounded often hide a small change.
        """
        in_start = occurrences(self.start.orders, space.m).counts
        added = occurrences(self.others.orders, space.m).counts - in_start
        extends_start = (added >= 0).all(axis=1) & (added.sum(axis=1) >= in_start.sum())
        return int((extends_start & self.is_tie).sum()) >= _TIES_OF_A_MASK


def _contest(space: Space, history: History) -> _Contest | None:
    """The contest with the best start, or None if no start may lead or a probe beat them all.

    A run is judged by the mean of its measurements, and cannot lead if it breaks a rule or a limit. With several aims
    there is no one best run.
    """
    aims = [outcome for outcome in history.by_outcome if outcome.aim]
    if history.starts is None or len(aims) != 1 or len(history.values) == 0:
        return None
    runs, _ = Runs.group(history.points, history.values)
    may_lead = space.allows(runs.points) & _are_within_limits(runs.points, history)
    is_start = runs.points.are_among(history.starts)
    if not (may_lead & is_start).any():
        return None

    losses = np.where(may_lead, runs.means, np.inf)
    best_start = int(np.where(is_start, losses, np.inf).argmin())
    others = losses[~is_start]
    best_before = np.minimum.accumulate(np.append(losses[best_start], others))[:-1]
    is_gain = others < best_before
    if is_gain[: probe_count(space)].any():
        return None
    return _Contest(runs.points[best_start], runs.points[~is_start], is_gain, others == best_before)


def tether_of(space: Space, history: History) -> Tether | None:
    """The tether of a search, or None if it has no good start, has outgrown it, or has one that masks other steps.

    Each run that beat all before it adds a stage. So do as many runs as a run has steps, whatever they gave.
    """
    contest = _contest(space, history)
    if contest is None or contest.shows_a_mask(space):
        return None
    stage = int(contest.is_gain.sum()) + len(contest.others) // space.steps
    if stage > _LAST_STAGE:
        return None
    return Tether(stage)


def masking_start(space: Space, history: History) -> Points | None:
    """The best start, if it is a good one and adding steps to it has several times made no difference."""
    contest = _contest(space, history)
    if contest is None or not contest.shows_a_mask(space):
        return None
    return contest.start


def unjudged(space: Space, history: History) -> Points:
    """The starts that are made or pending, as long as there are too few results to say how good they are."""
    if history.starts is None:
        return history.pending[:0]
    has_result = history.starts.are_among(history.succeeded)
    is_pending = history.starts.are_among(history.pending)
    results_needed = 2 if has_result.any() else probe_count(space) + 1
    if len(history.succeeded) >= results_needed:
        return history.pending[:0]
    return history.starts[has_result | is_pending]


def hedged(space: Space, history: History, starts: Points, count: int, rng: np.random.Generator) -> Points:
    """Up to `count` runs, of which half are one move from one of the `starts`, and half are far from all runs."""
    first, *others = [space.neighbours(starts[k], count + _SPARE_NEIGHBOURS, rng) for k in range(len(starts))]
    neighbours = first.join(*others)
    neighbours = history.unseen(neighbours[space.allows(neighbours)])

    # Going by the number of runs so far, single asks take turns too.
    near_count = (count + len(history.tried) % 2) // 2
    near = neighbours[rng.permutation(len(neighbours))[:near_count]]
    if len(near) == count:
        return near
    return near.join(farthest(space, history.tried.join(near), count - len(near), rng))
