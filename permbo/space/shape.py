"""What a run is made of: how many steps it has, and how often each component occurs."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from permbo.errors import counted, quoted
from permbo.orders import EMPTY, Floats, Ints, fault, random_orders

Range = tuple[int, int]


def span(limits: Range) -> str:
    return str(limits[0]) if limits[0] == limits[1] else f"{limits[0]} to {limits[1]}"


def _interleavings(first: list[int], second: list[int]) -> list[int]:
    """From the numbers of sequences of each length over two sets of components, those over both."""
    merged = [0] * len(first)
    for i, a in enumerate(first):
        for j, b in enumerate(second[: len(first) - i] if a else ()):
            if b:
                merged[i + j] += math.comb(i + j, i) * a * b
    return merged


@dataclass(frozen=True)
class Shape:
    """The least and the most of each component, and of the steps in a run."""

    times: tuple[Range, ...]
    length: Range

    @classmethod
    def permutations(cls, m: int) -> "Shape":
        return cls(((1, 1),) * m, (m, m))

    @cached_property
    def least(self) -> Ints:
        return np.array(self.times)[:, 0]

    @cached_property
    def most(self) -> Ints:
        return np.array(self.times)[:, 1]

    @cached_property
    def is_permutation(self) -> bool:
        return set(self.times) == {(1, 1)}

    @property
    def lengths(self) -> range:
        return range(self.length[0], self.length[1] + 1)

    def excess(self, counts: Ints) -> Ints:
        """For each row of counts, the occurrences and the steps that are too many or too few."""
        own, total = counts[:, : len(self.times)], counts.sum(axis=1)
        wrong = np.abs(own - own.clip(self.least, self.most)).sum(axis=1) + total - own.sum(axis=1)
        return wrong + np.abs(total - total.clip(*self.length))

    def fault(self, row: Sequence[Hashable], labels: Sequence[Hashable]) -> str | None:
        """Say why a row of labels does not have this shape, or return None if it has."""
        if self.is_permutation:
            return fault(row, labels)
        counts = Counter(row)
        if unknown := counts.keys() - set(labels):
            return f"{quoted(next(x for x in row if x in unknown))} is no component. Check its spelling."
        for label, (least, most) in zip(labels, self.times, strict=True):
            if not least <= counts[label] <= most:
                return (
                    f"{quoted(label)} appears {counted(counts[label], 'time')}. A run has {span((least, most))} of it."
                )
        return None if len(row) in self.lengths else f"there are {len(row)} steps. A run has {span(self.length)}."

    def fitted(self, order: Ints, rng: np.random.Generator) -> Ints:
        """The order with steps taken out or put in at random, until it has this shape."""
        steps = [c for c in order.tolist() if 0 <= c < len(self.times)]
        while True:
            counts = np.bincount(np.array(steps, dtype=np.int64), minlength=len(self.times))
            surplus = counts > (
                self.least if len(steps) > self.length[1] and (counts <= self.most).all() else self.most
            )
            wanted = counts < (
                self.most if len(steps) < self.length[0] and (counts >= self.least).all() else self.least
            )
            if surplus.any():
                steps.pop(rng.choice(np.flatnonzero(surplus[steps])))
            elif wanted.any():
                steps.insert(rng.integers(len(steps) + 1), rng.choice(np.flatnonzero(wanted)))
            else:
                return np.array(steps + [EMPTY] * (self.length[1] - len(steps)))

    @cached_property
    def count(self) -> int:
        """The number of sequences of this shape. Components with the same limits are taken by repeated squaring."""
        ways = [1] + [0] * self.length[1]
        for (least, most), number in Counter(self.times).items():
            power = [int(least <= k <= most) for k in range(len(ways))]
            while number:
                ways = _interleavings(ways, power) if number % 2 else ways
                power = _interleavings(power, power) if (number := number // 2) else power
        return sum(ways[self.length[0] :])

    @cached_property
    def _log_weights(self) -> tuple[Floats, Floats]:
        """log k!, and at [c, n] the log of: the sequences of n steps over the first c components, divided by n!."""
        factorials = np.array([math.lgamma(k + 1) for k in range(self.length[1] + 1)])
        table = np.full((len(self.times) + 1, len(factorials)), -np.inf)
        table[0, 0] = 0
        for c, (least, most) in enumerate(self.times):
            for k in range(least, most + 1):
                table[c + 1, k:] = np.logaddexp(table[c + 1, k:], table[c, : len(factorials) - k] - factorials[k])
        return factorials, table

    def sample(self, n: int, rng: np.random.Generator, *, any_length: bool = False) -> Ints:
        """n uniform sequences. Most are then long ones; with `any_length`, each length is equally likely."""
        m, width = len(self.times), self.length[1]
        if self.is_permutation:
            return random_orders(m, n, rng)
        (factorials, table), lengths = self._log_weights, np.array(self.lengths)
        chances = np.zeros(len(lengths)) if any_length else (table[-1] + factorials)[lengths]
        left = lengths[(chances + rng.gumbel(size=(n, len(lengths)))).argmax(axis=1)]
        counts = np.column_stack([np.zeros((n, m), dtype=np.int64), width - left])
        for c in reversed(range(m)):
            k = np.arange(self.least[c], self.most[c] + 1)
            rest = left[:, None] - k
            chances = np.where(rest >= 0, table[c, rest] - factorials[k], -np.inf)
            counts[:, c] = k[(chances + rng.gumbel(size=chances.shape)).argmax(axis=1)]
            left -= counts[:, c]
        rows = np.repeat(np.tile([*range(m), EMPTY], n), counts.ravel()).reshape(n, width)
        return np.take_along_axis(rows, (rng.random(rows.shape) + (rows == EMPTY)).argsort(axis=1), axis=1)
