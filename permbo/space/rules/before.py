"""The rule that one component comes before another."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from permbo.orders import Ints
from permbo.space.rules.base import Checker, Hints, Rule, Sequences
from permbo.space.shape import Shape


class Before(Rule):
    """A chain of components, in which every occurrence of one precedes every occurrence of those after it."""

    kind = "before"
    phrase = "comes before"
    metavar = "A:C"
    help = "A rule: A before C. A:B:C is a chain."

    def describe(self, names: Sequence[str]) -> str:
        return " before ".join(names)

    def parts(self, shape: Shape) -> list[Self]:
        """Each member is paired with the next, and with those beyond it for as long as the next may be absent."""
        pairs = []
        for place, earlier in enumerate(self.components):
            for later in self.components[place + 1 :]:
                pairs.append(self.on([earlier, later]))
                if shape.least[later]:
                    break
        return pairs

    def without(self, part: Self, shape: Shape) -> list[Self]:
        """The two chains that each lack one of the pair."""
        earlier, later = map(self.components.index, part.components)
        chains = self.components[:later], self.components[earlier + 1 :]
        return [self.on(chain) for chain in chains if len(chain) > 1]

    @classmethod
    def checker(cls, rules: Sequence[Self], shape: Shape) -> Checker:
        earlier, later = np.array([rule.components for rule in rules]).T

        def steps_too_late(sequences: Sequences) -> Ints:
            # A component that must precede itself can only be absent.
            overlap = sequences.last[:, earlier] - sequences.first[:, later] + (earlier == later)
            return np.where(sequences.counts[:, later] > 0, overlap, 0).clip(0)

        return steps_too_late

    def add_hints(self, hints: Hints) -> None:
        earlier, later = self.components
        hints.before.append((earlier, later))
