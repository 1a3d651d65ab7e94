"""Which trials are best, by the results that were observed."""

import numpy as np

from permbo.orders import unbeaten
from permbo.record.record import Record
from permbo.record.trials import State, Trial


def ranked(record: Record) -> list[Trial]:
    """The allowed trials that are known to be within every limit, best first by the first aim."""
    header, trials = record.header, record.where(State.COMPLETED)
    trials = [
        t for t, fine in zip(trials, header.space.allows(record.points(trials)), strict=True) if fine and t.values
    ]
    for limited in (outcome for outcome in header.outcomes if outcome.is_limited):
        trials = [t for t in trials if limited.is_met(t.outcomes.get(limited.name, np.nan))]
    return sorted(trials, key=lambda trial: header.aims[0].loss(trial.value))


def front(record: Record) -> list[Trial]:
    """Those of `ranked` that have every aim measured, and that no other beats."""
    first, *others = record.header.aims
    trials = [t for t in ranked(record) if all(aim.name in t.outcomes for aim in others)]
    losses = [[first.loss(t.value), *(aim.loss(t.outcomes[aim.name]) for aim in others)] for t in trials]
    return [trials[i] for i in unbeaten(np.reshape(losses, (len(trials), 1 + len(others))))]
