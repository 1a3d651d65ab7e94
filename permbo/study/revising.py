"""Changing the plan of a study that is under way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from permbo._support.dates import now
from permbo.errors import PermboError
from permbo.record import Record, State, Trial
from permbo.space import Space, revising


@dataclass(frozen=True)
class Revision:
    """A change of plan: when it was made, how many trials there were, and what changed.

    `unfit` numbers the trials that were pending then, and that the new plan does not allow.
    """

    at: str
    trials: int
    changes: list[str]
    unfit: list[int]

    @property
    def warning(self) -> str:
        numbers = ", ".join(map(str, self.unfit))
        return numbers and f"These pending trials no longer fit the plan: {numbers}. Abandon any that you will not run."


def revise(record: Record, space: Space, rename: Mapping[Any, Any], earlier: Mapping[str, Any]) -> Revision:
    """Change a draft record. Every trial keeps what was run, in the new names."""
    header = record.header
    if not (isinstance(rename, Mapping) and isinstance(earlier, Mapping)):
        raise PermboError('Give `rename=` and `earlier=` as dicts, such as {"heat": 25}.')
    revising.check_renaming(header.space, space, rename)
    runs = revising.carried(header.space, space, [(t.order, t.settings) for t in record.trials], rename, earlier)
    space = revising.holding_runs(space, runs)
    if header.strategy in ("paper", "PaperStrategy"):
        space.require_permutations("The paper's strategy")
    try:
        points = space.encode([order for order, _ in runs], [settings for _, settings in runs])
    except PermboError as error:
        raise PermboError(f"An earlier run does not fit the new factors. {error}") from None
    trials: list[Trial] = [
        replace(trial, order=order, settings=settings)
        for trial, (order, settings) in zip(record.trials, space.decode(points), strict=True)
    ]
    unfit = [
        t.id for t, fits in zip(trials, space.allows(points), strict=True) if t.state == State.PENDING and not fits
    ]
    revision = Revision(now(), len(trials), revising.differences(header.space, space, rename), unfit)
    if revision.changes:
        units = {rename.get(name, name): unit for name, unit in header.units.items()}
        record.header = replace(
            header, space=space, plan=None, units=units, revisions=(*header.revisions, vars(revision))
        )
        record.trials = trials
    return revision
