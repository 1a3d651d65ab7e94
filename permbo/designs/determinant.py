"""D-optimal designs for the classical models."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from permbo._support.jit import jit
from permbo.designs.arrays import component_orthogonal_array, prime_power
from permbo.designs.chains import Chain, check_effort, run_chains
from permbo.designs.heatbath import draw, make_rows
from permbo.designs.linear import families, linear_model, model_matrix, title
from permbo.designs.measures import check_size, d_efficiency
from permbo.designs.tuned import lower_spread
from permbo.errors import PermboError, whole_number
from permbo.orders import Floats, Ints, distinct_orders, generator

_MOST_COMPONENTS, _MOST_TERMS = 30, 900  # Each step costs the square of the terms.
_RIDGE = 1e-4  # Lets a singular start be inverted.


class _Terms(NamedTuple):
    """Term k is `tables[places[k, 0] + the sum of places[k, 4:] times the positions of places[k, 1:4]]`.

    When the neighbours a and b change places, only those in `touched`, from `starts[a * m + b]` on, can change.
    """

    tables: Floats
    places: Ints
    touched: Ints
    starts: Ints


def _flattened(model: str, m: int) -> _Terms:
    tables, places, holds, needed = [np.ones(1)], [[0] * 7], [[0] * m], [1]
    for family in families(model, m):
        offset, spare = sum(map(len, tables)), [0] * (3 - family.table.ndim)
        tables.append(family.table.ravel())
        for row in family.components.tolist():
            places.append([offset, *row, *spare, *(m**k for k in reversed(range(len(row)))), *spare])
            holds.append(np.bincount(row, minlength=m).tolist())
            needed.append(1 + family.relative)
    touched = [np.flatnonzero(a + b >= needed) for a, b in itertools.product(np.transpose(holds), repeat=2)]
    return _Terms(np.concatenate(tables), np.array(places), np.concatenate(touched), np.cumsum([0, *map(len, touched)]))


@jit
def _value(terms: _Terms, k: int, where: Ints) -> float:
    at = terms.places
    index = at[k, 0] + where[at[k, 1]] * at[k, 4] + where[at[k, 2]] * at[k, 5] + where[at[k, 3]] * at[k, 6]
    return terms.tables[index]


@jit
def _rank_one(inverse: Floats, x: Floats, sign: float) -> None:
    """Turn the inverse of M into that of M + sign * x x'."""
    u = np.array([(row * x).sum() for row in inverse])
    scale = sign / (1 + sign * (u * x).sum())
    for i in range(len(u)):
        for j in range(len(u)):
            inverse[i, j] -= scale * u[i] * u[j]


@jit
def _exchange(
    orders: Ints, model: Floats, inverse: Floats, terms: _Terms, heat: float, steps: int, rng: np.random.Generator
) -> tuple[Ints, float]:
    """Reinsert components by Boltzmann weight on log det(X'X). Return the best design met, and its gain."""
    (n, m), p = orders.shape, model.shape[1]
    best, gain, best_gain = orders.copy(), 0.0, 0.0
    old, new, moved, loss, where = np.empty(p), np.empty(p), np.empty(p), np.empty(m), np.empty(m, dtype=np.int64)
    row, leverage, stale = 0, 0.0, True
    for step in range(steps):
        if step % m == 0:  # Staying with a row for a while spares the product below.
            row, stale = int(rng.random() * n), True
        x, order, start = model[row], orders[row], int(rng.random() * m)
        if stale:
            leverage, stale = 0.0, False
            for i in range(p):
                total = 0.0
                for j in range(p):
                    total += inverse[i, j] * x[j]
                old[i] = total
                leverage += total * x[i]
        loss[start] = 0.0
        for way in (-1, 1):
            for j in range(p):
                new[j], moved[j] = old[j], x[j]
            for place in range(m):
                where[order[place]] = place
            own = shared = leverage
            for place in range(start + way, m if way > 0 else -1, way):
                where[order[start]], where[order[place]] = place, place - way
                pair = order[start] * m + order[place]
                for entry in range(terms.starts[pair], terms.starts[pair + 1]):
                    k = terms.touched[entry]
                    change = _value(terms, k, where) - moved[k]
                    if change != 0:
                        own += change * (2 * new[k] + change * inverse[k, k])
                        shared += change * old[k]
                        moved[k] += change
                        for j in range(p):
                            new[j] += change * inverse[k, j]
                # Fedorov's ratio of determinants for exchanging one row.
                loss[place] = -math.log(max((1 + own) * (1 - leverage) + shared**2, 1e-300))
        end = draw(loss.copy(), 0, m - 1, loss.min(), heat, rng.random())
        if end == start:
            continue
        changed, way = order.copy(), 1 if end > start else -1
        for place in range(start, end, way):
            changed[place], changed[place + way] = changed[place + way], changed[place]
        if _holds(orders, changed):
            continue
        for place in range(m):
            where[changed[place]] = place
        for j in range(p):
            moved[j] = _value(terms, j, where)
        _rank_one(inverse, moved, 1.0)
        _rank_one(inverse, x, -1.0)
        for j in range(p):
            x[j] = moved[j]
        for place in range(m):
            order[place] = changed[place]
        gain, stale = gain - loss[end], True
        if gain > best_gain + 1e-9:
            best, best_gain = orders.copy(), gain
    return best, best_gain


@jit
def _holds(orders: Ints, order: Ints) -> bool:
    for row in orders:
        same = 0
        while same < len(order) and row[same] == order[same]:
            same += 1
        if same == len(order):
            return True
    return False


def _search(m: int, n: int, model: str, steps: float, chain: Chain) -> list[Ints]:
    # An orthogonal array, where one exists, minimizes the MS criterion too, which is far cheaper to search.
    start = make_rows(distinct_orders(m, n, chain.rng), np.zeros((m, m), dtype=bool), 0, False)
    orders, terms = lower_spread(start, 1, steps, chain), _flattened(model, m)
    best, best_value = orders.copy(), -np.inf
    for share, count in chain.blocks(steps):
        matrix = np.ascontiguousarray(model_matrix(orders, model))
        information = matrix.T @ matrix + _RIDGE * np.eye(matrix.shape[1])
        inverse = np.linalg.inv(information).astype(float)
        heat = 12 * matrix.shape[1] / (m * n**2) * 0.1**share
        found, gain = _exchange(orders, matrix, inverse, terms, heat, count, chain.rng)
        if (value := np.linalg.slogdet(information)[1] + gain) > best_value + 1e-9:
            best, best_value = found, value
    return [best]


def d_optimal(
    m: int, n: int, seed: int = 0, *, model: str = "pwo", effort: float = 1.0, progress: bool = False
) -> Ints:
    """n distinct orders with a high D-efficiency, for fitting a classical model by least squares.

    >>> round(d_efficiency(d_optimal(4, 12)), 9)
    1.0
    """
    m, n = check_size(m, n)
    whole_number("The number of components in a D-optimal design", m, 2, _MOST_COMPONENTS)
    terms = whole_number(f"The number of terms in {title(model)}", linear_model(model).size(m), 2, _MOST_TERMS)
    if n < terms:
        raise PermboError(
            f"T{title(model)[1:]} of {m} components has {terms} terms, which {n} runs cannot estimate. "
            f"Ask for at least {terms} runs, or for a space-filling design."
        )
    steps = check_effort(effort) * min(1000 * n * m, 200_000, 4e9 / terms**2)
    chains = 16 if m <= 6 else 2
    found = run_chains(lambda c: _search(m, n, model, steps, c), chains, 2 * steps, generator(seed), progress)
    if n == m * (m - 1) and prime_power(m):  # Fully efficient for the models of position, and hard to find by search.
        found.append(component_orthogonal_array(m, seed, effort=1e-3))
    return max(found, key=lambda design: d_efficiency(design, model))
