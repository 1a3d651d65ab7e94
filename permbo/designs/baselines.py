"""The designs that the paper compares FSA-KD with."""

from collections.abc import Callable

import numpy as np

from permbo._support.jit import jit
from permbo.designs.measures import check_size
from permbo.errors import PermboError, whole_number
from permbo.orders import Floats, Ints, distinct_orders, generator, positions

Fitness = Callable[[Floats], float]


def random(m: int, n: int, seed: int = 0) -> Ints:
    """Simple random sampling: n distinct orders."""
    return distinct_orders(*check_size(m, n), generator(seed))


@jit
def _distance(left: Ints, right: Ints, squared: bool) -> int:
    total = 0
    for c in range(len(left)):
        total += (left[c] - right[c]) ** 2 if squared else left[c] != right[c]
    return total


@jit
def _climb(where: Ints, squared: bool, steps: int, rng: np.random.Generator) -> None:
    """Swap within a row whenever that brings its nearest neighbours no nearer, and makes them no more."""
    n, m = where.shape
    for _ in range(steps):
        row, a = int(rng.random() * n), int(rng.random() * m)
        b = (a + 1 + int(rng.random() * (m - 1))) % m
        before = _crowding(where, row, squared)
        where[row, a], where[row, b] = where[row, b], where[row, a]
        if _crowding(where, row, squared) < before:
            where[row, a], where[row, b] = where[row, b], where[row, a]


@jit
def _crowding(where: Ints, row: int, squared: bool) -> int:
    """Larger for a farther nearest neighbour, and then for fewer of them."""
    least, count = 1 << 40, 0
    for other in range(len(where)):
        d = _distance(where[row], where[other], squared)
        if other != row and d <= least:
            count = count + 1 if d == least else 1
            least = d
    return least * len(where) - count


def _by_swaps(m: int, n: int, squared: bool, evaluations: int, rng: np.random.Generator) -> Ints:
    where = positions(distinct_orders(m, n, rng))
    _climb(where, squared, evaluations, rng)
    return positions(where)


def _evolve(keys: Floats, fitness: Fitness, generations: int, rng: np.random.Generator) -> Floats:
    """DE/rand/1 with F = 0.8. Crossover takes whole runs, each with probability 1/2."""
    scores = np.array([fitness(member) for member in keys])
    for _ in range(generations):
        for i in range(len(keys)):
            a, b, c = keys[(i + 1 + rng.choice(len(keys) - 1, 3, replace=False)) % len(keys)]
            crossed = rng.choice([True, False], len(a))
            crossed[rng.integers(len(crossed))] = True
            child = np.where(crossed[:, None], a + 0.8 * (b - c), keys[i])
            if (score := fitness(child)) >= scores[i]:
                keys[i], scores[i] = child, score
    return keys[scores.argmax()]


def _swarm(keys: Floats, fitness: Fitness, generations: int, rng: np.random.Generator) -> Floats:
    """A global-best swarm with the usual constriction coefficients."""
    scores, own, speed = np.array([fitness(member) for member in keys]), keys.copy(), np.zeros_like(keys)
    for _ in range(generations):
        towards = rng.random(keys.shape) * (own - keys) + rng.random(keys.shape) * (own[scores.argmax()] - keys)
        speed = 0.7298 * speed + 1.4962 * towards
        keys = keys + speed
        new = np.array([fitness(member) for member in keys])
        own[new > scores], scores = keys[new > scores], np.maximum(new, scores)
    return own[scores.argmax()]


def maximin_hamming(m: int, n: int, seed: int = 0, *, evaluations: int = 6000) -> Ints:
    """n distinct orders whose least Hamming distance is large, by a search over swaps."""
    return _by_swaps(*check_size(m, n), False, whole_number("evaluations", evaluations, 0), generator(seed))


def maximin_l2(m: int, n: int, seed: int = 0, *, method: str = "de", evaluations: int = 500) -> Ints:
    """n distinct orders whose least Euclidean distance between positions is large.

    "de" (differential evolution) and "pso" (particle swarm) follow the paper's protocol: a population of n
    designs, for `evaluations` // n generations. They move one real key for each component of each run, and
    sort the keys into orders. "swap" is the much stronger search of `maximin_hamming`.
    """
    (m, n), rng, evaluations = check_size(m, n), generator(seed), whole_number("evaluations", evaluations, 0)
    if method == "swap":
        return _by_swaps(m, n, True, evaluations, rng)
    if method not in ("de", "pso"):
        raise PermboError(f'The method is {method!r}. Use "de", "pso" or "swap".')
    if n * n * m > 2_000_000:
        raise PermboError(f'A population of {n} designs of this size is too large. Use method="swap".')
    keys = np.array([positions(distinct_orders(m, n, rng)) + rng.random((n, m)) for _ in range(max(n, 4))])

    def fitness(member: Floats) -> float:
        from scipy.spatial.distance import pdist

        return float(pdist(positions(member.argsort(axis=1))).min())

    return (_evolve if method == "de" else _swarm)(keys, fitness, evaluations // len(keys), rng).argsort(axis=1)
