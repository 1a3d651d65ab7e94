"""Finding and drawing sequences under rules that no formula covers. Every search here is bounded."""

from contextlib import suppress

import numpy as np

from permbo.orders import EMPTY, Floats, Ints, padded
from permbo.space import listing, moves
from permbo.space.constraints import Constraints, Rule

_CANDIDATES = 128  # The moves that one step of the descent compares.
_PATIENCE = 60  # Steps without progress, after which the descent is shaken.
_MOST_NAMED = 16


def descend(
    rules: Constraints, order: Ints, rng: np.random.Generator, effort: float = 1.0
) -> tuple[Ints | None, Floats]:
    """An allowed sequence near `order`, or None; and for how many steps each rule stayed broken.

    Each step moves a component of a broken rule to where the excess is least. Rules that stay broken gain weight.
    """
    order = padded(order[None], rules.shape.length[1])[0]
    weights, blame = np.ones(len(rules.listed) + 1), np.zeros(len(rules.listed) + 1)
    weights[-1] = len(order)
    best, stalled, shakes = np.inf, 0, 0
    while (excess := rules.excess(order[None])[0]).any():
        blame += excess > 0
        stalled = 0 if excess.sum() < best else stalled + 1
        best = min(best, excess.sum())
        if stalled > _PATIENCE:
            if (shakes := shakes + 1) > 10 * effort:
                return None, blame[:-1]
            weights[excess > 0] *= 2
            order, stalled = (rules.shape.sample(1, rng, any_length=True)[0] if excess[-1] else order), 0
        guilty = [c for k in np.flatnonzero(excess[:-1]).tolist() for c in rules.listed[k].components]
        steps = np.flatnonzero(np.isin(order, guilty) if guilty else order != EMPTY)
        focus = rng.choice(rng.choice(steps, 2), _CANDIDATES) if len(steps) else None
        near = moves.changed(np.tile(order, (_CANDIDATES, 1)), rules.shape, rng, focus)
        # A broken rule costs something in itself, or breaking several slightly would pass for progress.
        costs = ((found := rules.excess(near)) + 2 * (found > 0)) @ weights
        if costs.min() <= (excess + 2 * (excess > 0)) @ weights or stalled % 10 == 9:
            order = near[np.where((near == order).all(axis=1), np.inf, costs).argmin()]
    return order, blame[:-1]


def solve(rules: Constraints, rng: np.random.Generator, effort: float = 1.0) -> tuple[Ints | None, Floats]:
    """Any allowed sequence, or None; and the blame for each rule."""
    drawn = rules.shape.sample(200, rng, any_length=True)
    if rules.partial_order:
        drawn[100:] = rules.partial_order.sort(drawn[100:])
    excess = rules.excess(drawn)
    blame = (excess[:, :-1] > 0).mean(axis=0)
    if not (start := excess.sum(axis=1)).all():
        return drawn[start.argmin()], blame
    for share, starts in ((0.02, 1), (effort, 0)):  # A short listing settles small cases, either way.
        with suppress(listing.GaveUp):
            return next((piece[0] for piece in listing.sequences(rules, 1, share)), None), blame
        if starts:
            order, blame = descend(rules, drawn[start.argmin()], rng, effort)
            if order is not None:
                return order, blame
    return None, blame


def contradiction(rules: Constraints, blame: Floats) -> list[Rule]:
    """A few of the rules that cannot be obeyed together, each of which is needed for that."""

    def unsolved(listed: list[Rule]) -> bool:
        return solve(Constraints(rules.shape, listed), np.random.default_rng(0), effort=0.25)[0] is None

    by_component = np.zeros(rules.m)
    for rule, share in zip(rules.listed, blame, strict=True):
        by_component[list(rule.components)] += share
    guilt = [share + by_component[list(rule.components)].max() for rule, share in zip(rules.listed, blame, strict=True)]
    suspects = [rules.listed[k] for k in np.argsort(guilt, kind="stable")[::-1][:_MOST_NAMED]]
    kept = next((suspects[:count] for count in (2, 4, 8, _MOST_NAMED) if unsolved(suspects[:count])), None)
    for rule in reversed(kept or ()):
        if unsolved(rest := [other for other in kept or () if other != rule]):
            kept = rest
    return [rule for rule in rules.listed if rule in (kept or rules.listed)]


def walk(rules: Constraints, orders: Ints, steps: int, rng: np.random.Generator) -> Ints:
    """Take each allowed sequence through a Metropolis chain, which tends to be uniform over those that it can reach."""
    orders = orders.copy()
    for _ in range(steps):
        near = moves.changed(orders, rules.shape, rng)
        shorter = (near == EMPTY).sum(axis=1) > (orders == EMPTY).sum(axis=1)
        # There are m ways to insert at a step, and one to delete there.
        taken = rules.allows(near) & (~shorter | (rng.random(len(near)) * rules.m < 1))
        orders[taken] = near[taken]
    return orders
