"""From a study's record to the points it should run next."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from permbo._support.dates import now
from permbo.errors import MAX_TRIALS, PermboError, SpaceExhausted, warn
from permbo.orders import Floats, Ints
from permbo.record import Header, Record, State, Trial
from permbo.record.storage import Store
from permbo.space import Points, Space
from permbo.strategies import AutoStrategy, History, PaperStrategy, Proposal, Strategy
from permbo.strategies.batches import evenly

_NAMED = {"auto": AutoStrategy, "paper": PaperStrategy}


def named_strategy(name: str) -> Strategy:
    if name not in _NAMED:
        raise PermboError(f"This study was made with the strategy {name}. Open it with strategy={name}(...).")
    return _NAMED[name]()


def _block_key(name: Any) -> str | None:
    """Mon, MON and mon. are one day."""
    return None if name is None else " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split()).rstrip(".")


def history(record: Record) -> History:
    header, completed = record.header, record.where(State.COMPLETED)
    points, numbers = record.points(completed), dict[str | None, tuple[int, Any]]()
    rows = np.repeat(np.arange(len(completed)), [len(trial.measurements) for trial in completed])
    names, values = (
        np.array([getattr(x, name) for t in completed for x in t.measurements]) for name in ("outcome", "value")
    )
    blocks = np.array(
        [numbers.setdefault(_block_key(x), (len(numbers), x))[0] for t in completed for x in t.blocks],
        dtype=np.int64,
    )
    block_names = [x if x is None else str(x) for _, x in numbers.values()]
    times = _times(np.array([trial.id for trial in completed], dtype=float)[rows], blocks)
    others = record.points(record.where(State.PENDING)), record.points(record.where(State.FAILED))
    notes = [trial.note for trial in record.trials if trial.note]

    def of(name: str) -> History:
        own = np.flatnonzero(names.astype(str) == name)
        return History(
            points[rows[own]], values[own], *others, notes, header.budget, blocks[own], times[own], block_names
        )

    main = of(header.aims[0].name)
    return replace(main, values=header.aims[0].loss(main.values), outcomes={x: of(x.name) for x in header.outcomes})


def _times(trials: Floats, blocks: Ints) -> Floats:
    """A trial's number, but for a replicate from a later block, that of the last trial which began by that block."""
    first = np.unique(trials, return_index=True)[1]
    latest = np.zeros(blocks.max(initial=0) + 1)
    np.maximum.at(latest, blocks[first], trials[first])
    later = blocks != blocks[first][np.searchsorted(trials[first], trials)]
    return np.where(later, np.where(latest[blocks] > 0, latest[blocks], trials.max(initial=0)), trials)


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


def next_points(
    record: Record, strategy: Strategy, count: int, fixed: Mapping[str, Any] | None = None
) -> tuple[Points, Proposal]:
    """The initial design, and up to `count` new points. Both depend on nothing but the record."""
    header, seen = record.header, history(record)
    space = header.space.holding(fixed) if fixed else header.space
    if not (remaining := _remaining(space, seen)):
        raise SpaceExhausted(
            f"The space is used up: all {space.size} allowed {'runs' if space.factors else 'orders'} "
            f"{'with those settings ' if fixed else ''}are tried or pending, so nothing is left to propose."
        )
    rng = np.random.default_rng([header.seed, len(record.trials)])
    plan = header.plan
    if plan is None:
        size = int(min(_initial_size(strategy, header) - len(seen.tried), _remaining(header.space, seen)))
        plan = header.space.encode([])
        if size > 0:
            plan = _checked(strategy.initial_design(header.space, seen, size, rng), header.space, seen)
    if len(waiting := seen.unseen(plan)):
        chosen = waiting[evenly(space, waiting, count)]
        planned = seen.unseen(space.repair(chosen)) if fixed else chosen
        if fixed:  # The design keeps these runs as they are now made.
            plan = planned.join(plan.distinct(excluding=set(chosen.fingerprints())))
        if len(planned):
            return plan, Proposal(planned, [{}] * len(planned))
    count = int(min(count, remaining))
    points = _checked(strategy.propose(space, seen, count, rng), space, seen)
    notes = points.notes if isinstance(points, Proposal) else [{}] * len(points)
    return plan, Proposal(points[:count], notes[:count])


def _remaining(space: Space, seen: History) -> float:
    """A space that is too large to list cannot be used up."""
    return space.size if space.listing is None else len(seen.unseen(space.listing))


def ask_batch(
    store: Store, strategy: Strategy, n: int, fixed: Mapping[str, Any] | None, reruns: Sequence[Trial]
) -> list[Trial]:
    """Add n pending trials, of which the last repeat the `reruns`. Fewer if the space runs out."""
    batch, new, exhausted = list[Trial](), n - len(reruns), False
    while len(batch) < n and not exhausted:
        snapshot, plan, runs = store.read(), None, []
        space = snapshot.header.space
        if len(snapshot.trials) + min(n - len(batch), space.size + len(reruns)) > MAX_TRIALS:
            raise PermboError(f"A study holds at most {MAX_TRIALS:,} trials. Ask for fewer runs.")
        try:
            if len(batch) < new:
                plan, proposal = next_points(snapshot, strategy, new - len(batch), fixed)
                runs = list(zip(space.decode(proposal), proposal.notes, strict=True))
        except SpaceExhausted:
            if not (batch or reruns):
                raise
            warn(f"The space is used up: only {len(batch)} of the {new} runs were left to propose.")
            exhausted = True
        # The file was free during the fit. What another process took or revised meanwhile is dropped and asked again.
        with store.transaction() as record:
            if record.header.space != space:
                continue
            if plan is not None and (record.header.plan is None or fixed):
                record.header = replace(record.header, plan=plan)
            taken = {t.point for t in record.trials if t.state != State.ABANDONED}
            runs = [(run, note) for run, note in runs if (run[0], tuple(run[1].values())) not in taken]
            if exhausted or len(batch) + len(runs) == new:
                runs += [((old.order, old.settings), {"rerun of": old.id}) for old in reruns]
            number = batch[0].batch if batch else 1 + max((t.batch or 0 for t in record.trials), default=0)
            for (order, settings), note in runs:
                batch.append(
                    Trial(
                        len(record.trials) + 1,
                        order,
                        settings,
                        note=note,
                        main=record.header.aims[0].name,
                        batch=number,
                        asked_at=now(),
                    )
                )
                record.trials.append(batch[-1])
    return batch
