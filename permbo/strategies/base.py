"""What a strategy sees, and what it must offer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from permbo.orders import Floats, Ints
from permbo.space import Outcome, Points, Space
from permbo.strategies.initial import Design, initial_points

Note = dict[str, Any]


@dataclass(frozen=True)
class History:
    """A study without its labels. `points` and `values` have one row for each measurement.

    Smaller values are better, whatever the study's direction. `notes` holds what the strategy attached to
    each of its earlier proposals, oldest first. `blocks` indexes `block_names` for each measurement, and
    `times` says when it was made, counted in trials.

    With named outcomes, `values` is the loss in the first aim, and `outcomes` has each one's history in its own units.
    """

    points: Points
    values: Floats
    pending: Points
    failed: Points
    notes: Sequence[Note] = ()
    budget: int | None = None
    blocks: Ints | None = None
    times: Floats | None = None
    block_names: Sequence[Any] = ()
    outcomes: Mapping[Outcome, "History"] = field(default_factory=dict)

    @cached_property
    def succeeded(self) -> Points:
        """Each point that has a result."""
        return self.points.join(*(own.points for own in self.outcomes.values())).distinct()

    @cached_property
    def tried(self) -> Points:
        """Each point that is measured, pending or failed. None of them may be proposed again."""
        return self.succeeded.join(self.pending, self.failed).distinct()

    @cached_property
    def _taken(self) -> frozenset[bytes]:
        return frozenset(self.tried.fingerprints())

    def unseen(self, points: Points) -> Points:
        """Those of `points` that are not tried, each once."""
        return points.distinct(excluding=self._taken)

    def awaiting(self, points: Points) -> "History":
        """The history with more points pending."""
        more = replace(self, pending=self.pending.join(points))
        vars(more).update(
            succeeded=self.succeeded, _taken=self._taken.union(points.fingerprints())
        )  # To spare the work.
        return more


class Proposal(Points):
    """Points with a note for each. A note is JSON data, and is stored with its trial."""

    def __init__(self, points: Points, notes: Sequence[Note]) -> None:
        super().__init__(points.orders, points.settings)
        self.notes = list(notes)


class Strategy(ABC):
    """Subclass this and write `propose`.

    Draw all randomness from `rng` and keep no state but notes: a reopened study then proposes what an
    uninterrupted one would.
    """

    #: A function `design(m, n, seed=...)` or a table of orders. None is `designs.space_filling`.
    design: Design | None = None

    def initial_size(self, space: Space, budget: int | None) -> int:
        """The number of runs in the initial design, unless the study sets `n_init`."""
        return 2 * (space.m + len(space.factors))

    def initial_design(self, space: Space, history: History, n: int, rng: np.random.Generator) -> Points:
        """n runs to start with, away from those already tried."""
        return initial_points(self.design, space, history.tried, n, rng)

    @abstractmethod
    def propose(self, space: Space, history: History, count: int, rng: np.random.Generator) -> Points:
        """From 1 to `count` allowed points that are not in `history.tried`. At least `count` remain."""
