"""Finding and drawing sequences under rules that no formula covers. Every search here is bounded."""

from contextlib import suppress

import numpy as np

from permbo.orders import EMPTY, Floats, Ints, padded
from permbo.space import moves
from permbo.space.feasible import listing
from permbo.space.feasible.constraints import Constraints
from permbo.space.feasible.work import SECOND, Work
from permbo.space.rules import Rule

_CANDIDATES = 128  # The moves that one step of the descent compares.
_PATIENCE = 60  # Steps without progress, after which the descent is shaken.
_MOST_SHAKES = 10
_UPHILL_EVERY = 10  # Of the steps without progress, one in this many moves even if that makes things worse.
_STEP_COST = 12_000  # The work of a step of the descent, besides that of its tables.
_FIRST_DRAWS = 200
_SHORT_LISTING = 0.02 * SECOND
_MOST_NAMED = 16  # Rules, in an error.
_NAMING_WORK = 2 * SECOND


def _cost(excess: Ints, weights: Floats) -> Floats:
    """A broken rule costs something in itself, or breaking several slightly would pass for progress."""
    return (excess + 2 * (excess > 0)) @ weights


def _candidates(rules: Constraints, order: Ints, excess: Ints, rng: np.random.Generator) -> Ints:
    """Orders that are one move away, each of which moves one of two components of the broken rules."""
    broken = np.flatnonzero(excess[:-1]).tolist()
    culprits = [component for number in broken for component in rules.listed[number].components]
    movable = np.isin(order, culprits) if culprits else order != EMPTY
    focus = None
    if movable.any():
        two_steps = rng.choice(np.flatnonzero(movable), 2)
        focus = rng.choice(two_steps, _CANDIDATES)
    return moves.changed(np.tile(order, (_CANDIDATES, 1)), rules.shape, rng, focus)


def descend(
    rules: Constraints, order: Ints, rng: np.random.Generator, effort: float = 1.0, work: Work | None = None
) -> tuple[Ints | None, Floats]:
    """An allowed sequence near `order`, or None; and the blame of each rule: for how many steps it stayed broken.

    This is a min-conflicts search, in which rules that stay broken gain weight.
    """
    order = padded(order[None], rules.shape.length[1])[0]
    weights = np.ones(len(rules.listed) + 1)
    weights[-1] = len(order)  # The shape's.
    blame = np.zeros(len(rules.listed))
    least_excess = np.inf
    stalled = shakes = 0
    while (excess := rules.excess(order[None])[0]).any():
        blame += excess[:-1] > 0
        stalled += 1
        if excess.sum() < least_excess:
            least_excess = excess.sum()
            stalled = 0
        if stalled > _PATIENCE:
            shakes += 1
            if shakes > _MOST_SHAKES * effort:
                return None, blame
            weights[excess > 0] *= 2
            stalled = 0
            if excess[-1]:
                order = rules.shape.sample(1, rng, any_length=True)[0]
        if work is not None:
            work.spend(_STEP_COST + _CANDIDATES * (3 * len(order) + len(weights)))
        near = _candidates(rules, order, excess, rng)
        costs = _cost(rules.excess(near), weights)
        goes_uphill = stalled % _UPHILL_EVERY == _UPHILL_EVERY - 1
        if goes_uphill or costs.min() <= _cost(excess, weights):
            unmoved = (near == order).all(axis=1)
            order = near[np.where(unmoved, np.inf, costs).argmin()]
    return order, blame


def _first_listed(rules: Constraints, work: Work) -> Ints | None:
    """The first sequence of a listing, or None, which proves that there is none. May raise `Work.UsedUp`."""
    for piece in listing.sequences(rules, 1, work):
        return piece[0]
    return None


def solve(
    rules: Constraints, rng: np.random.Generator, effort: float = 1.0, work: Work | None = None
) -> tuple[Ints | None, Floats]:
    """Any allowed sequence, or None; and the blame of each rule. Only a search that is given `work` can run out."""
    drawn = rules.shape.sample(_FIRST_DRAWS, rng, any_length=True)
    if rules.partial_order:
        half = _FIRST_DRAWS // 2
        drawn[half:] = rules.partial_order.sort(drawn[half:])
    excess = rules.excess(drawn)
    blame = (excess[:, :-1] > 0).mean(axis=0)
    nearest = excess.sum(axis=1).argmin()
    if not excess[nearest].any():
        return drawn[nearest], blame

    with suppress(Work.UsedUp):  # A short listing settles small cases, either way.
        return _first_listed(rules, Work(_SHORT_LISTING, work)), blame

    order, blame = descend(rules, drawn[nearest], rng, effort, work)
    if order is not None:
        return order, blame

    with suppress(Work.UsedUp):
        return _first_listed(rules, Work(effort * SECOND, work)), blame
    return None, blame


def _most_suspect(rules: Constraints, blame: Floats) -> list[Rule]:
    """The rules that were broken most, or that share a component with those, the worst first."""
    by_component = np.zeros(rules.m)
    for rule, share in zip(rules.listed, blame, strict=True):
        by_component[list(rule.components)] += share
    shared = [by_component[list(rule.components)].max() for rule in rules.listed]
    worst_first = np.argsort(blame + shared, kind="stable")[::-1]
    return [rules.listed[number] for number in worst_first[:_MOST_NAMED]]


def contradiction(rules: Constraints, blame: Floats) -> list[Rule]:
    """Rules that cannot be obeyed together: as few as a bounded search can narrow them to."""
    work = Work(_NAMING_WORK)

    def clash(some: list[Rule]) -> bool:
        order, _ = solve(Constraints(rules.shape, some), np.random.default_rng(0), effort=0.25, work=work)
        work.spend(0)  # A search that was cut short says nothing.
        return order is None

    suspects = _most_suspect(rules, blame)
    kept = rules.listed
    with suppress(Work.UsedUp):
        for count in (2, 4, 8, _MOST_NAMED):
            if clash(suspects[:count]):
                kept = suspects[:count]
                break
        if kept is not rules.listed:
            for rule in kept[::-1]:
                rest = [other for other in kept if other != rule]
                if clash(rest):
                    kept = rest
    return [rule for rule in rules.listed if rule in kept]


def walk(rules: Constraints, orders: Ints, steps: int, rng: np.random.Generator) -> Ints:
    """Take each allowed sequence through a Metropolis chain, which tends to be uniform over those that it can reach."""
    orders = orders.copy()
    for _ in range(steps):
        near = moves.changed(orders, rules.shape, rng)
        is_shorter = (near == EMPTY).sum(axis=1) > (orders == EMPTY).sum(axis=1)
        # There are m ways to insert at a step, and one to delete there. So one deletion in m is taken.
        is_lucky = rng.random(len(near)) * rules.m < 1
        taken = rules.allows(near) & (~is_shorter | is_lucky)
        orders[taken] = near[taken]
    return orders
