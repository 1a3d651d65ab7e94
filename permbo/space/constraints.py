"""Each kind of rule, and how far a sequence is from obeying it. A rule binds only the components that are present."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from graphlib import CycleError
from typing import NamedTuple

import numpy as np

from permbo.errors import quoted
from permbo.orders import EMPTY, Ints, Mask, Occurrences, occurrences
from permbo.space.precedence import PartialOrder
from permbo.space.shape import Shape

KINDS = "before", "at", "together", "apart"


class Rule(NamedTuple):
    """`steps` belong to a rule of the kind "at". They count from 1, or back from -1."""

    kind: str
    components: tuple[int, ...]
    steps: tuple[int, ...] = ()

    def text(self, labels: Sequence[Hashable], shown: Callable[[Hashable], str] = quoted) -> str:
        names = [shown(labels[c]) for c in self.components]
        if self.kind == "at":
            steps = ("last" if k == -1 else f"{-k} from the end" if k < 0 else f"at step {k}" for k in self.steps)
            return f"{names[0]} {' or '.join(steps)}"
        return " before ".join(names) if self.kind == "before" else f"{' and '.join(names)} {self.kind}"


class Constraints:
    """A shape, and rules in the order of `KINDS`."""

    def __init__(self, shape: Shape, listed: Sequence[Rule]) -> None:
        self.shape, self.m = shape, len(shape.times)
        self.listed = sorted(set(listed), key=lambda rule: (KINDS.index(rule.kind), rule))
        self.pairs, self.separated = (
            np.array([rule.components for rule in self.of(kind)], dtype=np.int64).reshape(-1, 2)
            for kind in ("before", "apart")
        )
        self.groups = [list(rule.components) for rule in self.of("together")]
        #: Whether these are permutations under `before` rules alone, which never need a search.
        self.is_plain = shape.is_permutation and len(self.pairs) == len(self.listed)
        self._distances: dict[int, Ints] = {}

    def __bool__(self) -> bool:
        return bool(self.listed)

    def of(self, kind: str) -> list[Rule]:
        return [rule for rule in self.listed if rule.kind == kind]

    @cached_property
    def partial_order(self) -> PartialOrder | None:
        """None if the rules form a cycle, which some component can only escape by being absent."""
        with suppress(CycleError):
            return PartialOrder(self.m, [(a, b) for a, b in self.pairs.tolist()])
        return None

    def distance_to_steps(self, length: int) -> Ints:
        """[c, p] is how far step p is from one that component c may take, in a run of this length."""
        if length not in self._distances:
            table = np.zeros((self.m, length), dtype=np.int64)
            for _, [c], steps in self.of("at"):
                allowed = [k - 1 if k > 0 else length + k for k in steps if abs(k) <= length]
                table[c] = np.abs(np.arange(length)[:, None] - allowed).min(axis=1) if allowed else length
            self._distances[length] = table
        return self._distances[length]

    def excess(self, orders: Ints) -> Ints:
        """For each sequence, a column for each rule and a last for the shape: 0 if it holds, and more the worse."""
        counts, first, last = found = occurrences(orders, max(self.m, orders.max(initial=0) + 1))
        columns = []
        if len(self.pairs):
            a, b = self.pairs.T
            columns.append(np.where(counts[:, b] > 0, last[:, a] - first[:, b] + (a == b), 0).clip(0))
        if pinned := [rule.components[0] for rule in self.of("at")]:
            columns.append(self._misplaced(orders)[:, pinned])
        columns += [self._scattered(orders, found, group) for group in self.groups]
        if len(self.separated):
            columns.append(self._touching(orders))
        return np.column_stack([*columns, self.shape.excess(counts)])

    def allows(self, orders: Ints) -> Mask:
        return self.excess(orders).sum(axis=1) == 0

    def _misplaced(self, orders: Ints) -> Ints:
        lengths, result = (orders != EMPTY).sum(axis=1), np.zeros((len(orders), self.m), dtype=np.int64)
        for length in np.unique(lengths).tolist():
            rows, steps = np.nonzero((lengths == length)[:, None] & (orders != EMPTY) & (orders < self.m))
            held = orders[rows, steps]
            sums = np.bincount(rows * self.m + held, self.distance_to_steps(length)[held, steps], result.size)
            result += sums.astype(np.int64).reshape(result.shape)
        return result

    def _scattered(self, orders: Ints, found: Occurrences, group: list[int]) -> Ints:
        """Each occurrence must lie in a stretch of steps that holds each present member once, and nothing else."""
        counts = found.counts[:, group]
        present = (counts > 0).sum(axis=1)
        if counts.max(initial=0) <= 1:
            start = np.where(counts > 0, found.first[:, group], orders.shape[1]).min(axis=1)
            return (found.last[:, group].max(axis=1) - start + 1 - present).clip(0)
        bits = np.zeros(found.counts.shape[1] + 1, dtype=np.int64)
        bits[group] = 1 << np.arange(len(group))
        held = bits[orders]
        seen, covered = held, np.zeros(orders.shape, dtype=bool)  # `seen` holds the members in each stretch, as bits.
        for size in range(1, min(len(group), orders.shape[1]) + 1):
            seen = seen if size == 1 else seen[:, :-1] | held[:, size - 1 :]
            whole = (np.bitwise_count(seen) == size) & (present == size)[:, None]
            for offset in range(size):
                covered[:, offset : offset + whole.shape[1]] |= whole
        return ((held > 0) & ~covered).sum(axis=1)

    @cached_property
    def separation(self) -> Ints:
        """[a, b] numbers the rule that keeps a and b apart, or is -1. Index m stands for no component."""
        table, (a, b) = np.full((self.m + 1, self.m + 1), -1), self.separated.T
        table[a, b] = table[b, a] = np.arange(len(a))
        return table

    def _touching(self, orders: Ints) -> Ints:
        known, count = orders.clip(max=self.m), len(self.separated)
        broken = self.separation[known[:, :-1], known[:, 1:]]
        rows, steps = np.nonzero(broken >= 0)
        return np.bincount(rows * count + broken[rows, steps], minlength=len(orders) * count).reshape(-1, count)
