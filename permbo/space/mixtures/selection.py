"""Which components a run may have, if the amounts that belong to them are to meet the totals."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from permbo.errors import Keyword, Message, PermboError
from permbo.orders import Ints, Mask
from permbo.space.arguments import Order, span
from permbo.space.feasible import Rules
from permbo.space.mixtures.mixture import Mixture, mixtures_of
from permbo.space.rules.base import Rule, Sequences
from permbo.space.shape import Shape
from permbo.space.totals import Total

_MOST_LISTED_OWNERS = 10  # Optional components, of which every selection is looked at beforehand.
_PROBE = 100  # Random selections, of which one usually shows that the totals can be met.
_RANGES_SHOWN = 6
# In place of a factor's owner:
_ALWAYS = -1
_NEVER = -2


def _named(totals: Sequence[Total]) -> str:
    if len(totals) == 1:
        return f"the total {totals[0]}"
    return f"the totals {' and '.join(map(str, totals))}"


@dataclass(frozen=True)
class MeetsTotals(Rule):
    """The components that are present have amounts that can meet the totals. It is derived, and never declared.

    Attributes:
        components: The optional ones that have a factor in the mixture.
        numbers: For each of the mixture's factors, the place of its owner among those, or that it is always or never
            in use.
    """

    mixture: Mixture = field(kw_only=True)

    kind = "totals"

    @classmethod
    def of(cls, mixture: Mixture, labels: Order, shape: Shape) -> "MeetsTotals":
        """The rule for a mixture in runs of this shape."""
        factors = dict(mixture.factors)
        optional: list[int] = []
        places = []
        for owner in (factors[name].of for name in mixture.names):
            if owner is None or (owner in labels and shape.least[labels.index(owner)] > 0):
                places.append(_ALWAYS)
            elif owner not in labels or shape.most[labels.index(owner)] == 0:
                places.append(_NEVER)
            else:
                if labels.index(owner) not in optional:
                    optional.append(labels.index(owner))
                places.append(optional.index(labels.index(owner)))
        return cls(tuple(optional), tuple(places), mixture=mixture)

    def describe(self, names: Sequence[str]) -> str:
        return f"that its components can meet {_named(self.mixture.totals)}"

    def _in_use(self, is_present: Mask) -> Mask:
        """From which of the `components` n runs have, the factors that are in use."""
        never_and_always = np.tile([False, True], (len(is_present), 1))
        return np.hstack([is_present, never_and_always])[:, self.numbers]

    def violation(self, sequences: Sequences) -> Ints:
        return self.mixture.shortfall(self._in_use(sequences.counts[:, list(self.components)] > 0))

    def _may_ever_hold(self, shape: Shape) -> bool:
        """Whether some selection may meet the totals, where they are too many to list."""
        drawn = shape.sample(_PROBE, np.random.default_rng(0), any_length=True)
        if not self.violation(Sequences(drawn, len(shape.times))).all():
            return True

        own_steps = np.sort(shape.most[list(self.components)])[::-1]
        steps_to_fill = shape.length[0] - (shape.most.sum() - own_steps.sum())
        fewest = int(np.searchsorted(np.append(0, own_steps.cumsum()), steps_to_fill))
        most = shape.length[1] - int(shape.least.sum())
        places = np.array(self.numbers)
        owned = places[:, None] == np.arange(len(self.components))
        return not self.mixture.has_no_selection(owned, places == _ALWAYS, (fewest, most))

    def verdicts(self, shape: Shape) -> set[bool]:
        """Whether the rule holds, for each selection that a run has room for. What is not ruled out is included."""
        if len(self.components) > _MOST_LISTED_OWNERS:
            return {False, self._may_ever_hold(shape)}
        selections = np.array(list(itertools.product([False, True], repeat=len(self.components))), dtype=bool)
        fewest_steps = shape.least.sum() + selections.sum(axis=1)
        most_steps = shape.most.sum() - ~selections @ shape.most[list(self.components)]
        fits = (fewest_steps <= shape.length[1]) & (most_steps >= shape.length[0])
        return set(self.mixture.is_possible(self._in_use(selections[fits])).tolist())


def _clashing(mixture: Mixture, labels: Order, shape: Shape) -> list[Total]:
    """The fewest totals of an impossible mixture that cannot be met together."""
    kept = list(mixture.totals)
    for total in mixture.totals:
        rest = [other for other in kept if other != total]
        parts = mixtures_of(dict(mixture.factors), rest, dict(mixture.held))
        if any(True not in MeetsTotals.of(part, labels, shape).verdicts(shape) for part in parts):
            kept = rest
    return kept


def _impossible(mixture: Mixture, labels: Order, shape: Shape) -> PermboError:
    totals = _clashing(mixture, labels, shape)
    factors = {name: factor for name, factor in mixture.factors if any(name in total.names for total in totals)}
    cause = f"No amounts can meet {_named(totals)}"
    if any(factor.of is not None for factor in factors.values()) and not shape.is_permutation:
        cause += f", in a run of {span(shape.length)} steps"
    ranges = [f"{name} is {factor}" for name, factor in factors.items()]
    if len(ranges) > _RANGES_SHOWN:
        ranges[_RANGES_SHOWN:] = ["and so on"]
    remedy = "Change the total, or the ranges or the steps of its factors."
    return PermboError(f"{cause}: {'; '.join(ranges)}.", remedy)


def _impossible_when_held(mixtures: Sequence[Mixture]) -> PermboError:
    totals = [total for mixture in mixtures for total in mixture.totals]
    held = " and ".join(f"{name} at {amount:.12g}" for mixture in mixtures for name, amount in mixture.held)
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
