"""The rules of telling: what becomes of a stored trial when a result is told for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

from permbo._support.dates import same_mark
from permbo.record.trials import Measurement, State, Trial


class Action(Enum):
    KEEP = "the stored trial stays, since a sheet may simply be older than it"
    STORE = "the told result is stored"
    MERGE = "new measurements are added; ones that contradict the stored are a conflict"
    CONFLICT = "refused, unless the caller asks to replace"


KEEP, STORE, MERGE, CONFLICT = Action
_TOLD = State.PENDING, State.COMPLETED, State.FAILED, State.ABANDONED
# fmt: off
_TABLE = {
    # stored          told: pending  completed  failed    abandoned
    State.PENDING:         (KEEP,    STORE,     STORE,    STORE),
    State.COMPLETED:       (KEEP,    MERGE,     CONFLICT, CONFLICT),
    State.FAILED:          (KEEP,    CONFLICT,  KEEP,     CONFLICT),
    State.ABANDONED:       (KEEP,    STORE,     STORE,    KEEP),
}
# fmt: on


def action(stored: Trial, told: Trial) -> Action:
    """The table's cell. A result for another order or other settings is news, whatever its state."""
    if told.state != State.PENDING and told.point != stored.point:
        return CONFLICT if stored.finished else STORE
    return _TABLE[stored.state][_TOLD.index(told.state)]


def same_occasion(a: Measurement, b: Measurement) -> bool:
    """Whether the two could be readings of one run: of one outcome, with no block, date or identifier that differs."""
    theirs = dict(b.marks)
    shared = [(text, theirs[name]) for name, text in a.marks if name in theirs]
    if not shared and a.block is not None and b.block is not None:
        shared = [(str(a.block), str(b.block))]
    return a.outcome == b.outcome and all(same_mark(x, y) for x, y in shared)


@dataclass(frozen=True)
class Comparison:
    """Told measurements against stored ones.

    `kept` is the stored ones, with any block or marks that their told twins add. `added` is the told ones that have no
    twin, and `lacking` the stored ones that the told should have repeated, being of the same occasion.
    """

    kept: tuple[Measurement, ...]
    added: tuple[Measurement, ...]
    lacking: tuple[Measurement, ...]

    @property
    def contradicted(self) -> tuple[Measurement, ...]:
        """Stored measurements that are gone, with another in their place."""
        return tuple(old for old in self.lacking if any(same_occasion(old, new) for new in self.added))


def compare(stored: Sequence[Measurement], told: Sequence[Measurement]) -> Comparison:
    """Values are twins if they agree to the 15 digits that spreadsheets keep."""
    kept, unmatched, added = list(stored), list(range(len(stored))), []
    for new in told:
        equal = (i for i in unmatched if math.isclose(kept[i].value, new.value, rel_tol=1e-14))
        if (twin := next((i for i in equal if same_occasion(kept[i], new)), None)) is None:
            added.append(new)
            continue
        unmatched.remove(twin)
        old = kept[twin]
        marks = tuple((dict(new.marks) | dict(old.marks)).items())
        renamed = new.block is not None and not same_mark(str(old.block), str(new.block))
        if len(marks) > len(old.marks) or renamed:
            kept[twin] = replace(old, marks=marks, block=new.block if renamed else old.block)
    lacking = [kept[i] for i in unmatched if any(same_occasion(kept[i], new) for new in told)]
    return Comparison(tuple(kept), tuple(added), tuple(lacking))
