"""From a study's record to the points it should run next."""

from typing import Any

import numpy as np

from permbo.errors import PermboError, SpaceExhausted
from permbo.record import Header, Record, State
from permbo.space import Points, Space
from permbo.strategies import AutoStrategy, History, PaperStrategy, Proposal, Strategy

_NAMED = {"auto": AutoStrategy, "paper": PaperStrategy}


def named_strategy(name: str) -> Strategy:
    if name not in _NAMED:
        raise PermboError(f"This study was made with the strategy {name}. Open it with strategy={name}(...).")
    return _NAMED[name]()


def history(record: Record) -> History:
    completed = record.where(State.COMPLETED)
    sign = 1.0 if record.header.direction == "minimize" else -1.0
    rows = np.repeat(np.arange(len(completed)), [len(trial.values) for trial in completed])
    return History(
        points=record.points(completed)[rows],
        values=sign * np.array([value for trial in completed for value in trial.values]),
        pending=record.points(record.where(State.PENDING)),
        failed=record.points(record.where(State.FAILED)),
        notes=[trial.note for trial in record.trials if trial.note],
        budget=record.header.budget,
    )


def _checked(points: Any, space: Space, seen: History) -> Points:
    """Hold a strategy, which may be anyone's, to its contract."""
    points = space.checked(points)
    if len(points) == 0 or len(seen.unseen(points[space.allows(points)])) < len(points):
        raise PermboError(
            "The strategy proposed no point, or one that is tried already or not allowed. "
            "Filter its points with history.unseen and space.allows."
        )
    return points


def _initial_size(strategy: Strategy, header: Header) -> int:
    if header.n_init is not None:
        return header.n_init
    design = getattr(strategy, "design", None)
    if design is None or callable(design):
        return strategy.initial_size(header.space, header.budget)
    return len(header.space.without_factors.checked(design))  # A table of orders is run whole.


def next_points(record: Record, strategy: Strategy, count: int) -> tuple[Points, Proposal]:
    """The initial design, and up to `count` new points. Both depend on nothing but the record."""
    header, space, seen = record.header, record.header.space, history(record)
    remaining = space.size - int(space.allows(seen.tried).sum())
    if remaining <= 0:
        raise SpaceExhausted(
            f"The space is used up: all {space.size} allowed {'runs' if space.factors else 'orders'} "
            "are tried or pending, so nothing is left to propose."
        )
    rng = np.random.default_rng([header.seed, len(record.trials)])
    plan = header.plan
    if plan is None:
        size = _initial_size(strategy, header)
        size = int(min(size - len(seen.tried), remaining))
        plan = _checked(strategy.initial_design(space, seen, size, rng), space, seen) if size > 0 else seen.tried[:0]
    if len(planned := seen.unseen(plan)[:count]):
        return plan, Proposal(planned, [{}] * len(planned))
    count = int(min(count, remaining))
    points = _checked(strategy.propose(space, seen, count, rng), space, seen)
    notes = points.notes if isinstance(points, Proposal) else [{}] * len(points)
    return plan, Proposal(points[:count], notes[:count])
