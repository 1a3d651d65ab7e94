"""Which components a run may have, and how often, if the amounts that belong to them are to meet the totals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from permbo.errors import Keyword, Message, PermboError
from permbo.orders import Ints, Mask
from permbo.space.arguments import Order, span
from permbo.space.feasible import Rules
from permbo.space.mixtures.mixture import Mixture, mixtures_of
from permbo.space.rules.base import Rule, Sequences
from permbo.space.shape import Shape
from permbo.space.totals import EACH_TIME, Total, amount_text

_MOST_LISTED = 1024  # Selections, each of which is looked at beforehand.
_PROBE = 100  # Random selections, of which one usually shows that the totals can be met.
_RANGES_SHOWN = 6


def _named(totals: Sequence[Total]) -> str:
    if len(totals) == 1:
        return f"the total {totals[0]}"
    return f"the totals {' and '.join(map(str, totals))}"


@dataclass(frozen=True)
class MeetsTotals(Rule):
    """The components that are present have amounts that can meet the totals. It is derived, and never declared.

    A *selection* says how often a run has each of the `components`, beyond the times that it must.

    Attributes:
        components: Those that have a factor in the mixture, and occur more often in some runs than in others.
        owners: For each of the mixture's factors, the index of its component if that is one of those, or else None.
        least_times: For each of the mixture's factors, the fewest times that a run counts it.
    """

    mixture: Mixture = field(kw_only=True)
    owners: tuple[int | None, ...] = field(kw_only=True)
    least_times: tuple[int, ...] = field(kw_only=True)

    kind = "totals"

    @classmethod
    def of(cls, mixture: Mixture, labels: Order, shape: Shape) -> "MeetsTotals":
        """The rule for a mixture in runs of this shape."""
        factors = dict(mixture.factors)
        owners: list[int | None] = []
        least_times = []
        for label in (factors[name].of for name in mixture.names):
            if label is None:
                least = most = 1
            elif label in labels:
                least, most = shape.times[labels.index(label)]
            else:
                least = most = 0
            owners.append(labels.index(label) if least < most else None)
            least_times.append(least)
        components = tuple(dict.fromkeys(owner for owner in owners if owner is not None))
        return cls(components, mixture=mixture, owners=tuple(owners), least_times=tuple(least_times))

    def describe(self, names: Sequence[str]) -> str:
        return f"that its components can meet {_named(self.mixture.totals)}"

    @cached_property
    def _owned(self) -> Mask:
        """(factors, components) Which of the `components` each factor belongs to, if any."""
        return np.array([[owner == component for component in self.components] for owner in self.owners], dtype=bool)

    def violation(self, sequences: Sequences) -> Ints:
        counted = sequences.counts[:, list(self.components)] @ self._owned.T
        times = np.where(self._owned.any(axis=1), counted, self.least_times)
        return self.mixture.shortfall(times.clip(0, self.mixture.most_times))  # Any more already break the shape.

    def _room(self, shape: Shape) -> tuple[Ints, tuple[int, int]]:
        """The most of each component in a selection, and the fewest and the most of all of them together."""
        extra = shape.most - shape.least
        own_extra = extra[list(self.components)]
        required_steps = shape.least.sum()
        fewest = shape.length[0] - required_steps - (extra.sum() - own_extra.sum())
        return own_extra, (int(fewest), int(shape.length[1] - required_steps))

    def _selections(self, shape: Shape) -> Ints | None:
        """(n, components) Every selection that a run has room for, or None if they are too many to list."""
        most_extra, (fewest, most) = self._room(shape)
        selections = np.zeros((1, 0), dtype=np.int64)
        for column, own_most in enumerate(most_extra):
            counts = np.tile(np.arange(own_most + 1), len(selections))
            selections = np.column_stack([np.repeat(selections, own_most + 1, axis=0), counts])
            sizes = selections.sum(axis=1)
            selections = selections[(sizes <= most) & (sizes + most_extra[column + 1 :].sum() >= fewest)]
            if len(selections) > _MOST_LISTED:
                return None
        return selections

    def _may_ever_hold(self, shape: Shape) -> bool:
        """Whether some selection may meet the totals, where they are too many to list."""
        drawn = shape.sample(_PROBE, np.random.default_rng(0), any_length=True)
        if not self.violation(Sequences(drawn, len(shape.times))).all():
            return True
        return not self.mixture.has_no_selection(self._owned, np.array(self.least_times), *self._room(shape))

    def verdicts(self, shape: Shape) -> set[bool]:
        """Whether the rule holds, for each selection that a run has room for. What is not ruled out is included."""
        selections = self._selections(shape)
        if selections is None:
            return {False, self._may_ever_hold(shape)}
        times = selections @ self._owned.T + self.least_times
        return set(self.mixture.is_possible(times).tolist())


def _clashing(mixture: Mixture, labels: Order, shape: Shape) -> list[Total]:
    """The fewest totals of an impossible mixture that cannot be met together."""
    kept = list(mixture.totals)
    for total in mixture.totals:
        rest = [other for other in kept if other != total]
        parts = mixtures_of(dict(mixture.factors), rest, dict(mixture.held), mixture.most_times)
        if any(True not in MeetsTotals.of(part, labels, shape).verdicts(shape) for part in parts):
            kept = rest
    return kept


def _impossible(mixture: Mixture, labels: Order, shape: Shape) -> PermboError:
    totals = _clashing(mixture, labels, shape)
    factors = {name: factor for name, factor in mixture.factors if any(name in total.names for total in totals)}
    cause = f"No amounts can meet {_named(totals)}"
    if any(factor.of is not None for factor in factors.values()) and not shape.is_permutation:
        cause += f", in a run of {span(shape.length)} steps"
        if mixture.most_times > 1:
            cause += f", {EACH_TIME}"
    ranges = [f"{name} is {factor}" for name, factor in factors.items()]
    if len(ranges) > _RANGES_SHOWN:
        ranges[_RANGES_SHOWN:] = ["and so on"]
    remedy = "Change the total, or the ranges or the steps of its factors."
    return PermboError(f"{cause}: {'; '.join(ranges)}.", remedy)


def _impossible_when_held(mixtures: Sequence[Mixture]) -> PermboError:
    totals = [total for mixture in mixtures for total in mixture.totals]
    held = " and ".join(f"{name} at {amount_text(amount)}" for mixture in mixtures for name, amount in mixture.held)
    cause = f"With {held}, no run can meet {_named(totals)} within the ranges and the steps of the other amounts."
    return PermboError(cause, Message("Give {} another amount, or fewer factors.", Keyword("fixed")))


def with_selection_rules(rules: Rules, mixtures: Sequence[Mixture], labels: Order) -> Rules:
    """The rules, with one for each mixture that some selections of components cannot meet, in place of any such.

    Raises:
        PermboError: No selection can meet some total, or none that obeys the rules can with the amounts that are held.
    """
    derived = []
    for mixture in mixtures:
        rule = MeetsTotals.of(mixture, labels, rules.shape)
        verdicts = rule.verdicts(rules.shape)
        if True not in verdicts and mixture.held:
            raise _impossible_when_held([mixture])
        if True not in verdicts:
            raise _impossible(mixture, labels, rules.shape)
        if False in verdicts:
            derived.append(rule)
    if set(derived) == set(rules.of(MeetsTotals.kind)):
        return rules

    declared = [rule for rule in rules.listed if not isinstance(rule, MeetsTotals)]
    rules = Rules(labels, shape=rules.shape, others=[*declared, *derived])
    if held := [mixture for mixture in mixtures if mixture.held]:
        try:
            rules.require_feasible()
        except PermboError:
            raise _impossible_when_held(held) from None
    return rules
