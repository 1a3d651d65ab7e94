"""The runs that are asked for before any that a strategy proposes: the starts, and then those that were enqueued."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from permbo.errors import Action, Keyword, Message, PermboError
from permbo.record import Header, Record, starts
from permbo.record.edits import SetHeader
from permbo.record.storage.memory import Transaction
from permbo.record.told import knowing_levels_in
from permbo.space import Run, Space, describe
from permbo.study.adapting import adapted
from permbo.study.starting import checked_run, order_and_settings, with_stand_in


def queue(record: Record) -> list[Run]:
    """Every run that waits to be asked for, in its turn."""
    header = record.header
    waiting = starts.waiting(header.starts, record.trials, header.space)
    return [*(start.run for start in waiting), *header.enqueued]


def allowed_run(order: Any, settings: Mapping[str, Any] | None, space: Space) -> Run:
    """A run that the user wants to enqueue. One that the space does not allow is refused."""
    if settings is None:
        order, settings = order_and_settings(order)
    run = checked_run(order, settings, space)
    if objections := knowing_levels_in(run.settings, space).objections_to(*run):
        template = "Change the plan with {}, or make the run and give its result with {}."
        remedy = Message(template, Action("revise"), Action("tell"))
        raise PermboError(f"{describe(*run)} {' and '.join(objections)}, so it is not queued.", remedy)
    return run


def enqueue(transaction: Transaction, order: Any, settings: Mapping[str, Any] | None) -> None:
    """Put a run at the end of the queue."""
    header = transaction.record.header
    run = allowed_run(order, settings, header.space)
    transaction.apply([SetHeader(replace(header, enqueued=(*header.enqueued, run)))])


def _with_borrowed_runs_held(record: Record, fixed: Mapping[str, Any], count: int) -> Header:
    """The header, in which the first `count` waiting starts have the `fixed` settings, unless the user gave them."""
    header = record.header
    held_space = header.space.holding(fixed)
    waiting = starts.waiting(header.starts, record.trials, header.space)
    usable = [start for start in waiting if not start.is_own or not held_space.objections_to(*start.run)]
    held = []
    for start in header.starts:
        if start in usable[:count] and not start.is_own:
            start = adapted(start, held_space, turn=0)
        held.append(start)
    return replace(header, starts=starts.distinct(held))


def take(transaction: Transaction, count: int, fixed: Mapping[str, Any] | None) -> list[Run]:
    """Take up to `count` runs from the queue, for which the caller adds trials in the same transaction.

    A run that the user gave with other settings than the `fixed` ones stays in the queue.
    """
    record = transaction.record
    if not queue(record):
        return []
    header = record.header
    space = header.space
    if fixed:
        header = _with_borrowed_runs_held(record, fixed, count)
        space = space.holding(fixed)

    taken = [start.run for start in starts.waiting(header.starts, record.trials, space)][:count]
    left = []
    for run in header.enqueued:
        if len(taken) < count and not space.objections_to(*run):
            taken.append(run)
        else:
            left.append(run)
    header = replace(header, enqueued=tuple(left))
    if (header.starts, header.enqueued) != (record.header.starts, record.header.enqueued):
        transaction.apply([SetHeader(header)])
    return taken


def held_back(record: Record, fixed: Mapping[str, Any], shared: Mapping[str, Any]) -> list[str]:
    """A sentence on each of the user's runs that stays in the queue, as it lacks the `fixed` or `shared` settings."""
    header = record.header
    with_fixed = header.space.holding(fixed)
    with_both = header.space.holding({**fixed, **shared})
    own = [start.run for start in starts.waiting(header.starts, record.trials, header.space) if start.is_own]
    template = "{} stays in the queue, since {} holds other settings."
    sentences: list[str] = []
    for run in (*own, *header.enqueued):
        if with_fixed.objections_to(*run):
            sentences.append(Message(template, describe(*run), Keyword("fixed")))
        elif with_both.objections_to(*run):
            sentences.append(Message(template, describe(*run), Keyword("shared")))
    return sentences


def refitted(header: Header, waited: Sequence[bool]) -> tuple[Header, list[str]]:
    """The header of a revised study in which every queued run is allowed, and words on what that took.

    An enqueued run that no longer fits is dropped. A start that does not is adapted, as it would have been at first.

    Args:
        header: The new plan, with the starts and the enqueued runs in the new names.
        waited: For each start, whether it was in the queue before the revision.
    """
    space = header.space
    changes = []
    fitted = []
    for turn, (start, was_queued) in enumerate(zip(header.starts, waited, strict=True)):
        if was_queued and space.objections_to(*start.run):
            fitted += with_stand_in(start, space, turn)
            changes.append(f"queued {describe(*fitted[-1].run)} in place of the start {_shown(start.run)}")
        else:
            fitted.append(start)

    enqueued = []
    for run in header.enqueued:
        if objections := space.objections_to(*run):
            changes.append(f"took {_shown(run)} off the queue, as it {' and '.join(objections)}")
        else:
            enqueued.append(space.run(*run))
    return replace(header, starts=starts.distinct(fitted), enqueued=tuple(enqueued)), changes


def _shown(run: Run) -> str:
    return describe(*run.without_blanks())
