"""D-optimal designs for the PWO regression."""

import math

import numpy as np

from permbo._support.jit import jit
from permbo.designs.chains import Chain, check_effort, run_chains
from permbo.designs.heatbath import draw, make_rows
from permbo.designs.measures import check_size, d_efficiency, pwo_matrix
from permbo.designs.tuned import lower_spread
from permbo.errors import PermboError, whole_number
from permbo.orders import Floats, Ints, distinct_orders, generator, pairs

_MOST_COMPONENTS = 30  # The model then has 436 terms, and each step costs their square.
_RIDGE = 1e-4  # Lets a singular start be inverted.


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
    orders: Ints, model: Floats, inverse: Floats, column: Ints, heat: float, steps: int, rng: np.random.Generator
) -> tuple[Ints, float]:
    """Reinsert components by Boltzmann weight on log det(X'X). Return the best design met, and its gain."""
    (n, m), p = orders.shape, model.shape[1]
    best, gain, best_gain = orders.copy(), 0.0, 0.0
    old, new, loss = np.empty(p), np.empty(p), np.empty(m)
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
                new[j] = old[j]
            own = shared = leverage
            for place in range(start + way, m if way > 0 else -1, way):
                k = column[order[start], order[place]]
                own += 4 * (inverse[k, k] - x[k] * new[k])
                shared -= 2 * x[k] * old[k]
                flip = 2 * x[k]
                for j in range(p):
                    new[j] -= flip * inverse[k, j]
                # Fedorov's ratio of determinants for exchanging one row.
                loss[place] = -math.log(max((1 + own) * (1 - leverage) + shared**2, 1e-300))
        end = draw(loss.copy(), 0, m - 1, loss.min(), heat, rng.random())
        if end == start:
            continue
        changed, signs, way = order.copy(), x.copy(), 1 if end > start else -1
        for place in range(start, end, way):
            changed[place], changed[place + way] = changed[place + way], changed[place]
            signs[column[order[start], changed[place]]] *= -1
        if _holds(orders, changed):
            continue
        _rank_one(inverse, signs, 1.0)
        _rank_one(inverse, x, -1.0)
        for j in range(p):
            x[j] = signs[j]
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


def _search(m: int, n: int, steps: float, chain: Chain) -> list[Ints]:
    # An orthogonal array, where one exists, minimizes the MS criterion too, which is far cheaper to search.
    start = make_rows(distinct_orders(m, n, chain.rng), np.zeros((m, m), dtype=bool), 0, False)
    orders = lower_spread(start, 1, steps, chain)
    column = np.zeros((m, m), dtype=np.int64)
    column[pairs(m)] = 1 + np.arange(math.comb(m, 2))
    best, best_value = orders.copy(), -np.inf
    for share, count in chain.blocks(steps):
        model = pwo_matrix(orders)
        information = model.T @ model + _RIDGE * np.eye(model.shape[1])
        inverse = np.linalg.inv(information).astype(float)
        heat = 12 * model.shape[1] / (m * n**2) * 0.1**share
        found, gain = _exchange(orders, model, inverse, column + column.T, heat, count, chain.rng)
        if (value := np.linalg.slogdet(information)[1] + gain) > best_value + 1e-9:
            best, best_value = found, value
    return [best]


def d_optimal(m: int, n: int, seed: int = 0, *, effort: float = 1.0, progress: bool = False) -> Ints:
    """n distinct orders with a high D-efficiency, for fitting the PWO model by least squares.

    >>> round(d_efficiency(d_optimal(4, 12)), 9)
    1.0
    """
    m, n = check_size(m, n)
    whole_number("The number of components in a D-optimal design", m, 2, _MOST_COMPONENTS)
    terms = math.comb(m, 2) + 1
    if n < terms:
        raise PermboError(
            f"The PWO model of {m} components has {terms} terms, which {n} runs cannot estimate. "
            f"Ask for at least {terms} runs, or for a space-filling design."
        )
    steps = check_effort(effort) * min(1000 * n * m, 200_000, 4e9 / terms**2)
    chains = 16 if m <= 6 else 2
    return max(
        run_chains(lambda c: _search(m, n, steps, c), chains, 2 * steps, generator(seed), progress), key=d_efficiency
    )
