"""What a run is made of: how many steps it has, and how often each component occurs."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from permbo.errors import MAX_STEPS, Keyword, Message, PermboError, counted, quoted, whole_number
from permbo.orders import EMPTY, Floats, Ints, fault, random_orders
from permbo.space.arguments import Range, span


def _interleavings(first: list[int], second: list[int]) -> list[int]:
    """From the numbers of sequences of each length over two sets of components, those over both sets together."""
    merged = [0] * len(first)
    for i, first_count in enumerate(first):
        if first_count == 0:
            continue
        for j, second_count in enumerate(second[: len(first) - i]):
            if second_count:
                merged[i + j] += math.comb(i + j, i) * first_count * second_count
    return merged


def _drawn_by_log_weight(log_weights: Floats, rng: np.random.Generator) -> Ints:
    """For each row, a column drawn in proportion to its weight (the Gumbel-max trick)."""
    return (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=1)


def _cannot_fill(filled: Range, length: Range) -> PermboError:
    """The error for components that fill too many or too few steps."""
    if filled[0] > length[1]:
        remedy = Message("Raise {}, or lower {}.", Keyword("length"), Keyword("times"))
    else:
        remedy = Message(
            "Lower {}, or use {} or more {}.", Keyword("length"), Keyword("repeats", True), Keyword("times")
        )
    return PermboError(f"The components fill {span(filled)} steps, and the length is {span(length)}.", remedy)


@dataclass(frozen=True)
class Shape:
    """`times` has the least and the most occurrences of each component, and `length` the least and the most steps."""

    times: tuple[Range, ...]
    length: Range

    @classmethod
    def permutations(cls, m: int) -> "Shape":
        """The shape of runs that have each of m components once."""
        return cls(((1, 1),) * m, (m, m))

    @classmethod
    def declared(cls, m: int, length: Range | None, repeats: bool, times: Mapping[int, Range]) -> "Shape":
        """The shape that a declaration implies. Its limits are as tight as can be, so like shapes are equal."""
        if length is None:
            usual = 1, 1
            length = 1, MAX_STEPS * m
        elif repeats:
            usual = 0, length[1]
        else:
            usual = 0, 1
        limits = [times.get(component, usual) for component in range(m)]
        fewest_filled = sum(least for least, _ in limits)
        most_filled = sum(most for _, most in limits)
        shortest = max(length[0], fewest_filled)
        longest = min(length[1], most_filled)
        if shortest > longest:
            raise _cannot_fill((fewest_filled, most_filled), length)
        whole_number("The number of steps", longest, 1, MAX_STEPS)
        tightened = []
        for least, most in limits:
            left_by_the_others = shortest - (most_filled - most)
            room_beside_the_others = longest - (fewest_filled - least)
            tightened.append((max(least, left_by_the_others), min(most, room_beside_the_others)))
        return cls(tuple(tightened), (shortest, longest))

    @cached_property
    def least(self) -> Ints:
        """How often each component must occur."""
        return np.array(self.times)[:, 0]

    @cached_property
    def most(self) -> Ints:
        """How often each component may occur."""
        return np.array(self.times)[:, 1]

    @cached_property
    def is_permutation(self) -> bool:
        """Whether every run has every component once."""
        return set(self.times) == {(1, 1)}

    @property
    def lengths(self) -> range:
        """The numbers of steps that a run may have."""
        return range(self.length[0], self.length[1] + 1)

    def excess(self, counts: Ints) -> Ints:
        """For each row of the components' counts, how many occurrences and steps are too many or too few."""
        own = counts[:, : len(self.times)]
        steps = counts.sum(axis=1)
        miscounted = np.abs(own - own.clip(self.least, self.most)).sum(axis=1)
        retired = steps - own.sum(axis=1)
        return miscounted + retired + np.abs(steps - steps.clip(*self.length))

    def fault(self, row: Sequence[Hashable], labels: Sequence[Hashable]) -> str | None:
        """Say why a row of labels does not have this shape, or return None if it has."""
        if self.is_permutation:
            return fault(row, labels)
        counts = Counter(row)
        if unknown := counts.keys() - set(labels):
            first_unknown = next(label for label in row if label in unknown)
            return f"{quoted(first_unknown)} is no component. Check its spelling."
        for label, (least, most) in zip(labels, self.times, strict=True):
            if not least <= counts[label] <= most:
                appears = counted(counts[label], "time")
                return f"{quoted(label)} appears {appears}. A run has {span((least, most))} of it."
        if len(row) not in self.lengths:
            return f"there are {len(row)} steps. A run has {span(self.length)}."
        return None

    def fitted(self, order: Ints, rng: np.random.Generator) -> Ints:
        """The order with steps taken out or put in at random, until it has this shape."""
        m = len(self.times)
        steps = [component for component in order.tolist() if 0 <= component < m]
        while True:
            counts = np.bincount(np.array(steps, dtype=np.int64), minlength=m)
            surplus = counts > self.most
            if len(steps) > self.length[1] and not surplus.any():
                surplus = counts > self.least
            wanted = counts < self.least
            if len(steps) < self.length[0] and not wanted.any():
                wanted = counts < self.most
            if surplus.any():
                steps.pop(rng.choice(np.flatnonzero(surplus[steps])))
            elif wanted.any():
                steps.insert(rng.integers(len(steps) + 1), rng.choice(np.flatnonzero(wanted)))
            else:
                return np.array(steps + [EMPTY] * (self.length[1] - len(steps)))

    @cached_property
    def count(self) -> int:
        """The number of sequences of this shape. Components with the same limits are taken by repeated squaring."""
        ways_by_length = [1] + [0] * self.length[1]
        for (least, most), exponent in Counter(self.times).items():
            power = [int(least <= k <= most) for k in range(len(ways_by_length))]
            while exponent:
                if exponent % 2:
                    ways_by_length = _interleavings(ways_by_length, power)
                exponent //= 2
                if exponent:
                    power = _interleavings(power, power)
        return sum(ways_by_length[self.length[0] :])

    @cached_property
    def _log_factorials(self) -> Floats:
        """log k!, for k up to the longest run."""
        return np.array([math.lgamma(k + 1) for k in range(self.length[1] + 1)])

    @cached_property
    def _log_ways(self) -> Floats:
        """[c, n] is the log of the number of sequences of n steps over the first c components, divided by n!."""
        size = self.length[1] + 1
        table = np.full((len(self.times) + 1, size), -np.inf)
        table[0, 0] = 0
        for c, (least, most) in enumerate(self.times):
            for k in range(least, most + 1):
                with_k_more = table[c, : size - k] - self._log_factorials[k]
                table[c + 1, k:] = np.logaddexp(table[c + 1, k:], with_k_more)
        return table

    def _draw_counts(self, lengths: Ints, rng: np.random.Generator) -> Ints:
        """How often each component occurs in a uniform sequence of each of these lengths."""
        counts = np.zeros((len(lengths), len(self.times)), dtype=np.int64)
        steps_left = lengths.copy()
        for c in reversed(range(len(self.times))):
            choices = np.arange(self.least[c], self.most[c] + 1)
            rest = steps_left[:, None] - choices
            log_weights = np.where(rest >= 0, self._log_ways[c, rest] - self._log_factorials[choices], -np.inf)
            counts[:, c] = choices[_drawn_by_log_weight(log_weights, rng)]
            steps_left -= counts[:, c]
        return counts

    def sample(self, n: int, rng: np.random.Generator, *, any_length: bool = False) -> Ints:
        """n uniform sequences. Most are then long ones; with `any_length`, each length is equally likely."""
        m = len(self.times)
        if self.is_permutation:
            return random_orders(m, n, rng)
        choices = np.array(self.lengths)
        log_weights = np.zeros((n, len(choices)))
        if not any_length:
            log_weights += (self._log_ways[-1] + self._log_factorials)[choices]
        lengths = choices[_drawn_by_log_weight(log_weights, rng)]

        width = self.length[1]
        counts = np.column_stack([self._draw_counts(lengths, rng), width - lengths])
        in_turn = np.repeat(np.tile([*range(m), EMPTY], n), counts.ravel()).reshape(n, width)
        keys = rng.random(in_turn.shape) + (in_turn == EMPTY)  # Empty steps sort last.
        return np.take_along_axis(in_turn, keys.argsort(axis=1), axis=1)
