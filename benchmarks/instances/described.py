"""Generated problems whose components have descriptors, as jobs have durations and places have coordinates.

Each builder takes a generator, and returns a `Described`.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from benchmarks.instances.suites import best_known
from benchmarks.instances.varied import Generated, Rng, Values
from permbo.orders import Floats, Ints

_RANDOM_RUNS = 5000


@dataclass(frozen=True)
class Described:
    """A problem, and what its user knows of the components.

    Attributes:
        values: The objective, of an (n, steps) array of runs.
        table: (m, descriptors) A row for each component.
        length: The number of components that a run chooses, or None if it has them all.
        known_optimum: The least value, where it is published.
    """

    values: Values
    table: Floats
    length: int | None = None
    known_optimum: float | None = None

    @property
    def m(self) -> int:
        return len(self.table)

    def __call__(self, order: Sequence[Any]) -> float:
        return float(self.values(np.array([order]))[0])

    @cached_property
    def optimum(self) -> float:
        """Exact where a run chooses a few components, and else the best that an iterated local search finds."""
        if self.known_optimum is not None:
            return self.known_optimum
        if self.length is None:
            return best_known(Generated(lambda m, rng: self.values, self.m, 0))
        every_run = itertools.chain.from_iterable(itertools.permutations(range(self.m), self.length))
        return float(self.values(np.fromiter(every_run, int).reshape(-1, self.length)).min())

    @cached_property
    def random_mean(self) -> float:
        orders = np.random.default_rng(0).random((_RANDOM_RUNS, self.m)).argsort(axis=1)
        return float(self.values(orders[:, : self.length]).mean())

    def regret(self, value: float) -> float:
        """0 for the optimum, and 1 for the mean of random runs."""
        return (value - self.optimum) / (self.random_mean - self.optimum)


def tour(rng: Rng) -> Described:
    """The length of a round trip through 30 places, given their coordinates."""
    places = rng.random((30, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    return Described(lambda x: distances[x, np.roll(x, 1, axis=1)].sum(axis=1), places)


def tardiness(rng: Rng) -> Described:
    """The weighted tardiness of 40 jobs on one machine, given each one's time, weight and due date."""
    times = rng.uniform(1, 100, 40)
    weights = rng.uniform(1, 10, 40)
    due = times.sum() * rng.uniform(0.2, 0.8, 40)

    def values(x: Ints) -> Floats:
        lateness = times[x].cumsum(axis=1) - due[x]
        return (weights[x] * lateness.clip(0)).sum(axis=1)

    return Described(values, np.column_stack([times, weights, due]))


def paints(rng: Rng) -> Described:
    """Changeovers between 25 paints, given their darkness, their hue and two numbers that play no part.

    Going to a lighter paint takes a thorough cleaning, and so does a change of hue.
    """
    table = rng.random((25, 4))
    darkness = table[:, 0]
    hue = table[:, 1]
    lightening = (darkness[:, None] - darkness).clip(0)
    costs = 3 * lightening + np.abs(hue[:, None] - hue)
    return Described(lambda x: costs[x[:, :-1], x[:, 1:]].sum(axis=1), table)


def drugs(rng: Rng) -> Described:
    """Choose and order 3 of 120 drugs, given 4 numbers, on which each one's effect and each ordered pair's depend."""
    table = rng.standard_normal((120, 4))
    potency = np.tanh(table @ rng.standard_normal(4) / 2)
    synergy = np.tanh(table) @ rng.normal(0, 0.25, (4, 4)) @ np.tanh(table).T
    step_weights = np.array([1.2, 1.0, 0.8])

    def values(x: Ints) -> Floats:
        pairs = sum(synergy[x[:, first], x[:, later]] for first, later in itertools.combinations(range(3), 2))
        return -(potency[x] @ step_weights + pairs)

    return Described(values, table, length=3)


KINDS: dict[str, Callable[[Rng], Described]] = {kind.__name__: kind for kind in (tour, tardiness, paints, drugs)}
