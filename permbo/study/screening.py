"""Naming a gross suspect as soon as it is told. This fits no model, and imports neither numba nor SciPy."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from permbo.models.suspects.gross import Cause, gross_suspects, unslipped, usual_range
from permbo.models.suspects.wording import Suspect
from permbo.record import Receipt, Record, Trial
from permbo.space import Outcome

# Once this many other results are suspect for the same cause, one more is no news. That keeps a loop quiet.
_NO_NEWS = {Cause.PENALTY: 1, Cause.OTHER_RUNS: 2, Cause.SLIP: 4, Cause.IMPLAUSIBLE: 5}


def warnings_for(record: Record, receipt: Receipt) -> list[str]:
    """A statement on each gross suspect among the results that were just told.

    Args:
        record: The study, before the telling.
        receipt: What the telling does.
    """
    told = {number for number in receipt.recorded + receipt.replaced if receipt.trials[number].measurements}
    if not told:
        return []
    trials = list(record.trials)
    for number in sorted(receipt.trials):
        trials[number - 1 : number] = [receipt.trials[number]]  # A new trial lands at the end.
    return [suspect.statement for outcome in record.header.outcomes for suspect in _suspects(trials, told, outcome)]


def _suspects(trials: list[Trial], told: set[int], outcome: Outcome) -> Iterator[Suspect]:
    """The gross suspects of one outcome in the trials with the numbers `told`."""
    name = outcome.name
    measurements = [each for trial in trials for each in trial.measurements if each.outcome == name]
    values = np.array([measurement.value for measurement in measurements])
    losses = values
    plausible = outcome.plausible
    if outcome.direction == "maximize":
        losses = -values
        plausible = plausible and (-plausible[1], -plausible[0])

    def owners() -> list[Trial]:
        return [trial for trial in trials for each in trial.measurements if each.outcome == name]

    causes = gross_suspects(losses, lambda: [trial.point for trial in owners()], plausible, None)
    causes = {index: cause for index, cause in causes.items() if not measurements[index].confirmed}
    if not causes:
        return

    trial_of = owners()
    earlier = Counter(cause for index, cause in causes.items() if trial_of[index].id not in told)
    ordinary = np.delete(values, list(causes))
    for index, cause in causes.items():
        trial = trial_of[index]
        if trial.id not in told or earlier[cause] >= _NO_NEWS[cause]:
            continue
        measurement = measurements[index]
        expected = math.nan
        probable = None
        if len(ordinary):
            expected = float(np.median(ordinary))
            probable = unslipped(measurement.value, *usual_range(ordinary))
        if cause == Cause.PENALTY:
            probable = None

        own = [each for each in trial.all_measurements if each.outcome == name]
        replicate = 1 + [each.id for each in own].index(measurement.id)
        replicates = {place: each.value for place, each in enumerate(own, 1) if each.counts}
        yield Suspect(
            trial.id,
            name,
            replicate,
            measurement.value,
            expected,
            cause,
            probable=probable,
            plausible=outcome.plausible,
            replicates=replicates,
        )
