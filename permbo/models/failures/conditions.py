"""Plain things that may be true of a run, such as "A comes before B" or "dose is above 1.5"."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from permbo.orders import Floats, Ints, Mask, occurrences
from permbo.space import Categorical, Points, Space

# The kinds of condition on the order. Those on a factor are "is", "above" and "below".
_WORDING = {
    "before": "{} comes before {}",
    "next": "{} comes right before {}",
    "beside": "{} is next to {}",
    "first": "{} comes first",
    "last": "{} comes last",
    "present": "{} is present",
    "absent": "{} is absent",
}
# The prior weight of each kind, which its conditions share.
_PRIORS_ON_PAIRS = {"before": 0.5, "next": 0.1, "beside": 0.1}
_PRIORS_ON_ENDS = {"first": 0.1, "last": 0.1}
_PRIORS_ON_PRESENCE = {"present": 0.3, "absent": 0.2}
_PRIOR_ON_A_FACTOR = 0.3


class Condition(NamedTuple):
    """A statement about a run's order or about one of its settings.

    Attributes:
        kind: Such as "before", "first" or "above".
        subject: The index of the component, or of the factor.
        other: The second component of a pair, or the choice that a factor "is".
        low: The least that the threshold of "above" or "below" may be, on the factor's scale from 0 to 1.
        high: The most that the threshold may be. It is equally likely anywhere between the two.
    """

    kind: str
    subject: int
    other: int = 0
    low: float = 0.0
    high: float = 0.0

    def text(self, space: Space) -> str:
        """The condition as a clause, in the space's labels."""
        if self.kind in _WORDING:
            return _WORDING[self.kind].format(space.known[self.subject], space.known[self.other])
        name, factor = list(space.factors.items())[self.subject]
        if self.kind == "is":
            return f"{name} is {factor.decode(self.other)}"
        middle = np.clip([(self.low + self.high) / 2], 0, 1)
        threshold = factor.from_unit(middle)[0]
        return f"{name} is {self.kind} about {threshold:.3g}"


class Candidates(NamedTuple):
    """Many conditions, with their truth for n runs."""

    fields: list[tuple]  # The arguments of each `Condition`. Few are ever built, since there are thousands.
    holds: Mask  # (n, conditions) Whether each is true of each run.
    priors: Floats  # (conditions,) The prior weight of each.


class Facts:
    """Which conditions are true of n runs."""

    def __init__(self, space: Space, points: Points) -> None:
        self._space = space
        self._orders = points.orders
        self._settings = points.settings
        self._unit_settings = space.to_unit(points.settings)
        self._counts, self._first, self._last = occurrences(points.orders, len(space.known))

    def probability(self, condition: Condition) -> Floats:
        """(n,) The probability that a condition holds for each run, which is 0 or 1 except near a threshold."""
        if condition.kind in _WORDING:
            holds = self._of_orders(condition.kind, np.array([condition.subject]), np.array([condition.other]))
            return holds[:, 0].astype(float)
        if condition.kind == "is":
            return (self._settings[:, condition.subject] == condition.other).astype(float)

        settings = self._unit_settings[:, condition.subject]
        above = ((settings - condition.low) / (condition.high - condition.low)).clip(0, 1)
        chances = above if condition.kind == "above" else 1 - above
        return np.nan_to_num(chances)  # A blank setting is neither above nor below.

    def candidates(self) -> Candidates:
        """Every condition that might tell some of these runs from the others."""
        families = [*self._on_orders(), *self._on_factors()]
        return Candidates(
            fields=[fields for family in families for fields in family.fields],
            holds=np.hstack([family.holds for family in families]),
            priors=np.concatenate([family.priors for family in families]),
        )

    def _on_orders(self) -> Iterator[Candidates]:
        """The conditions on the order, a kind at a time."""
        m = len(self._space.known)
        priors = _PRIORS_ON_PAIRS | _PRIORS_ON_ENDS
        if not self._space.only_permutations:
            priors |= _PRIORS_ON_PRESENCE

        for kind, prior in priors.items():
            if kind in _PRIORS_ON_PAIRS:
                subjects, others = np.nonzero(~np.eye(m, dtype=bool))
            else:
                subjects = np.arange(m)
                others = np.zeros(m, dtype=int)
            fields = [(kind, *pair) for pair in zip(subjects.tolist(), others.tolist(), strict=True)]
            holds = self._of_orders(kind, subjects, others)
            yield Candidates(fields, holds, np.full(len(fields), prior / len(fields)))

    def _on_factors(self) -> Iterator[Candidates]:
        """The conditions on each factor: one for each choice that occurs, or two for each gap between amounts."""
        for column, factor in enumerate(self._space.factors.values()):
            in_use = ~np.isnan(self._settings[:, column])
            if not in_use.any():
                continue
            if isinstance(factor, Categorical):
                choices = np.unique(self._settings[in_use, column])
                fields = [("is", column, int(choice)) for choice in choices]
                holds = self._settings[:, [column]] == choices
                yield Candidates(fields, holds, np.full(len(choices), _PRIOR_ON_A_FACTOR / len(choices)))
            else:
                levels = np.unique(self._unit_settings[in_use, column])
                gaps = list(pairwise(levels.tolist()))
                is_above = self._unit_settings[:, [column]] > levels[:-1]
                is_below = self._unit_settings[:, [column]] <= levels[:-1]
                priors = _PRIOR_ON_A_FACTOR * np.diff(levels)
                yield Candidates([("above", column, 0, *gap) for gap in gaps], is_above, priors)
                yield Candidates([("below", column, 0, *gap) for gap in gaps], is_below, priors)

    def _of_orders(self, kind: str, subjects: Ints, others: Ints) -> Mask:
        """(n, conditions) The truth of conditions of one kind, given the one or two components of each."""
        first_steps = self._first[:, subjects]
        match kind:
            case "before":
                return (first_steps >= 0) & (first_steps < self._last[:, others])
            case "next":
                return self._links()[:, subjects, others]
            case "beside":
                links = self._links()
                return links[:, subjects, others] | links[:, others, subjects]
            case "first":
                return first_steps == 0
            case "last":
                lengths = self._counts.sum(axis=1, keepdims=True)
                return self._last[:, subjects] == lengths - 1
            case "present":
                return first_steps >= 0
            case "absent":
                return first_steps < 0
        raise ValueError(f"{kind!r} is no kind of condition on the order.")

    def _links(self) -> Mask:
        """(n, m + 1, m + 1) Whether each component comes right before each. The last index takes empty steps."""
        n = len(self._orders)
        size = len(self._space.known) + 1
        links = np.zeros((n, size, size), dtype=bool)
        links[np.arange(n)[:, None], self._orders[:, :-1], self._orders[:, 1:]] = True
        return links
