"""Problems that have a standard heuristic, each with the order that the heuristic gives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from permbo import problems
from permbo.orders import Floats, Ints
from permbo.problems import Problem


class Solved(NamedTuple):
    """A problem, and a heuristic's order for it."""

    problem: Problem
    order: Ints


class WeightedTardiness(Problem):
    """One machine: the weighted time by which jobs miss their due dates, which are drawn at random."""

    def __init__(self, m: int, seed: int) -> None:
        super().__init__(m)
        rng = np.random.default_rng([seed, m])
        self.times = rng.uniform(1, 100, m)
        self.weights = rng.uniform(1, 10, m)
        self.due = self.times.sum() * rng.uniform(0.2, 0.8, m)

    def evaluate(self, orders: Ints) -> Floats:
        lateness = self.times[orders].cumsum(axis=1) - self.due[orders]
        return (self.weights[orders] * lateness.clip(0)).sum(axis=1)


def neh(shop: problems.FlowShop) -> Solved:
    """The heuristic of Nawaz, Enscore and Ham: from the longest job down, insert each where the makespan is least."""
    longest_first = np.argsort(-shop.times.sum(axis=1), kind="stable")
    order = longest_first[:1]
    for job in longest_first[1:]:
        candidates = np.array([np.insert(order, step, job) for step in range(len(order) + 1)])
        order = candidates[shop.evaluate(candidates).argmin()]
    return Solved(shop, order)


def nearest_neighbour(tour: problems.TSP) -> Solved:
    """From the first place, always go on to the nearest one that is left."""
    order = [0]
    while len(order) < tour.m:
        distances = tour.distances[order[-1]].astype(float)
        distances[order] = np.inf
        order.append(int(distances.argmin()))
    return Solved(tour, np.array(order))


def earliest_due_date(jobs: WeightedTardiness) -> Solved:
    """The jobs in the order of their due dates."""
    return Solved(jobs, np.argsort(jobs.due))


#: Each kind of problem, as a function of the seed that draws an instance.
KINDS: dict[str, Callable[[int], Solved]] = {
    "flowshop-20x5": lambda seed: neh(problems.FlowShop.generate(20, seed)),
    "flowshop-25x12": lambda seed: neh(problems.FlowShop.generate(25, seed, machines=12)),
    "tsp-16": lambda seed: nearest_neighbour(problems.TSP.generate(16, seed)),
    "tsp-30": lambda seed: nearest_neighbour(problems.TSP.generate(30, seed)),
    "tardiness-20": lambda seed: earliest_due_date(WeightedTardiness(20, seed)),
    "tardiness-40": lambda seed: earliest_due_date(WeightedTardiness(40, seed)),
}
