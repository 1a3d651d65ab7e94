"""Changing the plan of a study that is under way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from permbo._support.dates import now
from permbo.errors import PermboError
from permbo.record import Header, Record, State, Trial
from permbo.space import Space, revising
from permbo.space.outcomes import UNNAMED, as_outcomes, is_one_aim
from permbo.space.units import split_name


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


def with_outcomes(header: Header, goals: Mapping[str, Any] | None) -> Header:
    """The header with these outcomes, once it is known that its strategy can serve them and its space."""
    header = replace(header, outcomes=as_outcomes(goals, header.space.factors))
    if header.strategy in ("paper", "PaperStrategy"):
        header.space.require_permutations("The paper's strategy")
        if not is_one_aim(header.outcomes):
            raise PermboError("The paper's strategy takes one aim, with no limit or target. Use the default strategy.")
    return replace(header, direction=header.aims[0].direction)


def _new_names(record: Record, header: Header, rename: Mapping[Any, Any]) -> dict[str, str]:
    """The new name of each outcome that has results."""
    held, names = {x.outcome for t in record.trials for x in t.measurements}, [x.name for x in header.outcomes] or [""]
    found = {name: rename.get(name, name) for name in held}
    if "" in held and header.outcomes:
        alike = [x for x in names if split_name(x)[0].casefold() in (record.header.measures, UNNAMED)]
        fitting = alike or [x.name for x in header.outcomes if x.aim == record.header.direction]
        if UNNAMED not in rename and len(fitting) != 1:
            raise PermboError(
                f'Which outcome are the results so far? Say so with `rename=`, from "{UNNAMED}" to its name.'
            )
        found[""] = rename.get(UNNAMED) or fitting[0]
    for name in (name for name in found.values() if name not in names):
        raise PermboError(
            f'"{name}" has results, so it cannot be dropped. Keep it among the outcomes, with the goal "record".'
        )
    if len(set(found.values())) < len(found):
        raise PermboError("After that renaming, two outcomes would share a name. Choose another name.")
    return found


def revise(
    record: Record, space: Space, goals: Mapping[str, Any] | None, rename: Mapping[Any, Any], earlier: Mapping[str, Any]
) -> Revision:
    """Change a draft record. Every trial keeps what was run, in the new names."""
    header = record.header
    if not (isinstance(rename, Mapping) and isinstance(earlier, Mapping)):
        raise PermboError('Give `rename=` and `earlier=` as dicts, such as {"heat": 25}.')
    revising.check_renaming(header.space, space, rename, [x.name for x in header.outcomes] or [UNNAMED])
    runs = revising.carried(header.space, space, [(t.order, t.settings) for t in record.trials], rename, earlier)
    space = revising.holding_runs(space, runs)
    kept = {rename.get(x.name, x.name): x.goal for x in header.outcomes} or None
    new = with_outcomes(replace(header, space=space), kept if goals is None else goals)
    names = _new_names(record, new, rename)
    try:
        points = space.encode([order for order, _ in runs], [settings for _, settings in runs])
    except PermboError as error:
        raise PermboError(f"An earlier run does not fit the new factors. {error}") from None
    trials: list[Trial] = [
        replace(trial, order=order, settings=settings, main=new.aims[0].name).holding(
            tuple(replace(x, outcome=names[x.outcome]) for x in trial.measurements)
        )
        for trial, (order, settings) in zip(record.trials, space.decode(points), strict=True)
    ]
    unfit = [
        t.id for t, fits in zip(trials, space.allows(points), strict=True) if t.state == State.PENDING and not fits
    ]
    before = [replace(x, name=rename.get(x.name, x.name)) for x in header.outcomes]
    changes = revising.differences(header.space, space, rename) + [
        f"wants {x}" for x in new.outcomes if x not in before
    ]
    changes += [f"dropped {x.name}" for x in before if x.name not in {y.name for y in new.outcomes}]
    changes += [f"the results so far are {names['']}"] if names.get("") and UNNAMED not in rename else []
    revision = Revision(now(), len(trials), changes, unfit)
    if revision.changes:
        units = {names.get(name) or rename.get(name, name): unit for name, unit in header.units.items()}
        record.header = replace(new, plan=None, units=units, revisions=(*header.revisions, vars(revision)))
        record.trials = trials
    return revision
