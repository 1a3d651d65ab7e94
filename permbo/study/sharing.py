"""Choosing the settings that all runs of a batch share, as they do the temperature of one oven.

The settings are those of the best next run, and the rest of the batch is then chosen with them held. That is the
process-constrained batch of Vellanki et al. (2017).
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from permbo.errors import Keyword, Message, PermboError, quoted
from permbo.orders import Floats
from permbo.record import Record
from permbo.space import Points, Space, describe
from permbo.space.arguments import is_sequence
from permbo.strategies import History, Strategy
from permbo.study import asking, queueing
from permbo.study.history import history

if TYPE_CHECKING:
    from permbo.analysis import Analysis

_CANDIDATES = 200


def names_in(shared: Any, space: Space, fixed: Mapping[str, Any] | None) -> list[str]:
    """The factors that the argument `shared=` names, each once."""
    if shared is None:
        return []
    if isinstance(shared, Mapping):
        remedy = Message("List only the factors' names, or choose their settings with {}.", Keyword("fixed"))
        raise PermboError(Message("{} has settings.", Keyword("shared")), remedy)
    names = list(shared) if is_sequence(shared) or isinstance(shared, set | frozenset) else [shared]
    for name in names:
        if not isinstance(name, str) or name not in space.factors:
            cause = Message("{} in {} is no factor.", quoted(name), Keyword("shared"))
            raise PermboError(cause, f"The study has: {', '.join(space.factors) or 'none'}.")
        if isinstance(fixed, Mapping) and name in fixed:
            cause = Message('"{}" is in both {} and {}.', name, Keyword("fixed"), Keyword("shared"))
            raise PermboError(cause, "Either give its setting, or let the model choose one.")
    return [name for name in space.factors if name in names]


class _Choice:
    """The choice of the shared settings for one batch."""

    def __init__(self, record: Record, names: Sequence[str], fixed: Mapping[str, Any]) -> None:
        self.space = record.header.space.holding(fixed)
        self._names = names
        self._columns = [list(self.space.factors).index(name) for name in names]
        self._fixed = fixed
        rng = np.random.default_rng([record.header.seed, len(record.trials)])
        self._candidates = self.space.sample(_CANDIDATES, rng)

    def settings_of(self, points: Points) -> dict[str, Any]:
        """For each shared factor, its setting in the first of the points that uses it, or else in a random run."""
        points = points.join(self._candidates)
        settings = {}
        for name, column in zip(self._names, self._columns, strict=True):
            numbers = points.settings[:, column]
            numbers = numbers[~np.isnan(numbers)]
            if len(numbers):  # No run uses the factor of a retired component.
                settings[name] = self.space.factors[name].decode(numbers[0])
        return settings

    def _features(self, points: Points) -> Floats:
        """(n, columns) The shared settings alone, as a model sees them."""
        blocks = self.space.features(points.settings)
        return np.hstack([blocks[column] for column in self._columns])

    def spread(self, tried: Points) -> Points:
        """The run whose shared settings bring all others nearest to one that is tried. The first is in the middle."""
        candidates = self._candidates
        features = self._features(candidates)
        to_candidates = ((features[:, None] - features) ** 2).sum(axis=-1)
        others = np.unique(self._features(tried), axis=0)
        to_tried = ((features[:, None] - others) ** 2).sum(axis=-1).min(axis=1, initial=np.inf)
        return candidates[np.minimum(to_candidates, to_tried).sum(axis=1).argmin()]

    def _held(self, settings: Mapping[str, Any]) -> Space:
        """The runs that a batch with these shared settings may have."""
        return self.space.holding({**self._fixed, **settings})

    def decided_by(self, points: Points, role: str) -> dict[str, Any]:
        """The shared settings of runs that the batch must have. `role` says what the first is, as "The queued run"."""
        settings = self.settings_of(points)
        try:
            self._held(settings)
        except PermboError as error:  # A run that was weighed out may have an amount that is on no step.
            [run] = self.space.decode(points[0])
            cause = Message("{} {} decides {}. {}", role, describe(*run), Keyword("shared"), error.cause)
            raise PermboError(cause, "Ask for it in a batch of its own.") from None
        return settings

    def _alternatives(self, best: Points, seen: History) -> Iterator[dict[str, Any]]:
        """The shared settings of the best runs, and then those of untried runs, the nearest first."""
        yield self.settings_of(best)
        listing = self.space.listing
        untried = seen.unseen(self._candidates if listing is None else listing)
        features, firsts = np.unique(self._features(untried), axis=0, return_index=True)
        gaps = np.linalg.norm(features - self._features(best[0]), axis=1)
        for index in firsts[gaps.argsort(kind="stable")[:_CANDIDATES]]:
            yield self.settings_of(untried[index])

    def with_room(self, best: Points, seen: History, count: int) -> dict[str, Any]:
        """The shared settings nearest to the best runs' that `count` untried runs have, or else that the most have.

        There are none if the space is used up.
        """
        roomiest: dict[str, Any] = {}
        most_room = 0.0
        for settings in self._alternatives(best, seen):
            room = asking.remaining(self._held(settings), seen)
            if room >= count:
                return settings
            if room > most_room:
                roomiest = settings
                most_room = room
        return roomiest

    def has_varied(self, points: Points) -> bool:
        """Whether each shared factor has had two settings or more, without which no model knows what it does."""
        columns = points.settings[:, self._columns].T
        return all(len(np.unique(column[~np.isnan(column)])) > 1 for column in columns)


def of_reruns(
    record: Record, analysis: "Analysis", names: Sequence[str], fixed: Mapping[str, Any], reruns: int
) -> dict[str, Any]:
    """The shared settings of a batch with so many reruns: those of the run that is most worth repeating."""
    choice = _Choice(record, names, fixed)
    [(order, settings)] = analysis.worth_repeating(1, fixed)
    shared = choice.decided_by(choice.space.encode([order], [settings]), "The rerun")
    try:
        analysis.worth_repeating(reruns, {**fixed, **shared})
    except PermboError as error:
        cause = Message("The rerun {} decides {}. {}", describe(order, settings), Keyword("shared"), error.cause)
        raise PermboError(cause, error.remedy) from None
    return shared


def chosen(
    record: Record, strategy: Strategy, names: Sequence[str], fixed: Mapping[str, Any], count: int
) -> dict[str, Any]:
    """The shared settings of a batch of `count` runs.

    A queued run decides, since it comes first. Until the shared factors have varied and there are results to model,
    each batch takes settings that are far from the earlier ones. After that the strategy's next run decides.
    """
    choice = _Choice(record, names, fixed)
    space = choice.space
    queued = record.points_that_fit(queueing.queue(record))
    queued = queued[space.allows(queued)]
    if len(queued):
        return choice.decided_by(queued, "The queued run")

    seen = history(record)
    if not choice.has_varied(seen.succeeded):
        return choice.with_room(choice.spread(seen.tried), seen, count)
    wanted = 1
    if any(space.factors[name].of is not None for name in names):
        wanted = count  # The best run may lack the component of a shared factor.
    _, proposal = asking.next_points(record, strategy, wanted, fixed)
    return choice.with_room(proposal, seen, count)
