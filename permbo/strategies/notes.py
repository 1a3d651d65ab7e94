"""How the default strategy lays out the note that it stores with each trial.

A model's note holds the state of its chain under "kernel", and the number of measurements that it saw under "results".
With one aim and no limit or target, that is the trial's whole note. Otherwise the trial's note holds each model's by
name, under "outcomes". Study files hold both layouts.
"""

from collections.abc import Mapping

from permbo.space.outcomes import is_one_aim
from permbo.strategies.base import History, Note


def packed(history: History, by_name: Mapping[str, Note]) -> Note:
    """A trial's note, from the note of each outcome's model."""
    if is_one_aim(history.by_outcome):
        [note] = by_name.values()
        return note
    return {"outcomes": dict(by_name)}


def of_outcome(history: History, name: str) -> list[Note]:
    """The notes that one outcome's model has left, oldest first."""
    if is_one_aim(history.by_outcome):
        return list(history.notes)
    return [note["outcomes"][name] for note in history.notes if name in note.get("outcomes", ())]
