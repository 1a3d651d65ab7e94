"""Naming a gross suspect as soon as it is told. This fits no model, and imports neither numba nor SciPy."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from permbo.models.suspects.gross import Cause, gross_suspects, unslipped, usual_range
from permbo.models.suspects.starts import explained_by_starts
from permbo.models.suspects.wording import Suspect
from permbo.orders import Floats, Ints
from permbo.record import Receipt, Record, Start, Trial
from permbo.record.starts import as_made
from permbo.space import Outcome

# Once this many results are suspect for the same cause, one more is no news. That keeps a loop quiet.
_NO_NEWS = {Cause.PENALTY: 1, Cause.OTHER_RUNS: 2, Cause.SLIP: 4, Cause.IMPLAUSIBLE: math.inf}
_NO_TYPING_ERRORS = Cause.PENALTY, Cause.IMPLAUSIBLE
_SETTLED = 200  # With this many trials, further ones make no earlier result stand out.


def warnings_for(record: Record, receipt: Receipt, *, typed: bool = True) -> list[str]:
    """A statement on each gross suspect that a telling brings to light.

    That may be an earlier result, which stands out only now that there are enough to compare it with.

    Args:
        record: The study before the telling.
        receipt: What the telling does.
        typed: False for what a program computed, which is questioned only as a crash penalty or as implausible.
    """
    told = {number for number in receipt.recorded + receipt.replaced if receipt.trials[number].measurements}
    if not told:
        return []
    after = list(record.trials)
    for number in sorted(receipt.trials):
        after[number - 1 : number] = [receipt.trials[number]]  # A new trial lands at the end.

    statements = []
    for outcome in record.header.outcomes:
        news = _news(record, after, told, outcome)
        statements += [suspect.statement for suspect in news if typed or suspect.cause in _NO_TYPING_ERRORS]
    return statements


def in_record(record: Record) -> list[Suspect]:
    """Every gross suspect of every outcome, by trial."""
    screens = [_Screen(record.trials, outcome, record.header.starts) for outcome in record.header.outcomes]
    found = [screen.suspect(index) for screen in screens for index in screen.causes]
    return sorted(found, key=lambda suspect: suspect.trial)


def _news(record: Record, after: list[Trial], told: set[int], outcome: Outcome) -> list[Suspect]:
    """The gross suspects of one outcome that are worth a warning, once the trials `told` have their results."""
    before = record.trials
    now = _Screen(after, outcome, record.header.starts)
    if not now.causes:
        return []
    if len(before) >= _SETTLED and not any(now.owners[index].id in told for index in now.causes):
        return []
    earlier = _Screen(before, outcome, record.header.starts)
    known = {earlier.identity(index) for index in earlier.causes}
    known_by_cause = Counter(cause for index, cause in now.causes.items() if now.identity(index) in known)
    named_by_cause = known_by_cause.copy()

    news = []
    for index, cause in now.causes.items():
        if now.identity(index) in known or known_by_cause[cause] >= _NO_NEWS[cause]:
            continue
        if now.owners[index].id in told or named_by_cause[cause] < _NO_NEWS[cause]:
            news.append(now.suspect(index))
            named_by_cause[cause] += 1
    return news


class _Screen:
    """The measurements of one outcome in some trials. `causes` holds the gross suspects among them, by index."""

    def __init__(self, trials: list[Trial], outcome: Outcome, starts: Sequence[Start]) -> None:
        self._trials = trials
        self._outcome = outcome
        name = outcome.name
        self._measurements = [each for trial in trials for each in trial.measurements if each.outcome == name]
        self._values = np.array([measurement.value for measurement in self._measurements])

        losses = self._values
        plausible = outcome.plausible
        if outcome.direction == "maximize":
            losses = -losses
            plausible = plausible and (-plausible[1], -plausible[0])
        causes = gross_suspects(losses, self._replicates_of, plausible, None)
        self.causes = {index: cause for index, cause in causes.items() if not self._measurements[index].confirmed}
        if self.causes and starts:
            runs = [trial.run for trial in self.owners]
            made = [as_made(start.run, trials) for start in starts]
            for index in explained_by_starts(losses, self.causes, runs, made):
                self.causes.pop(index, None)

    @cached_property
    def owners(self) -> list[Trial]:
        """The trial of each measurement."""
        name = self._outcome.name
        return [trial for trial in self._trials for each in trial.measurements if each.outcome == name]

    def _replicates_of(self, index: int) -> Ints:
        """The indices of the other measurements that were made on the same run as one."""
        own = self.owners[index]
        same_order = [other for other, trial in enumerate(self.owners) if trial.order == own.order and other != index]
        return np.array([other for other in same_order if self.owners[other].settings == own.settings], dtype=np.int64)

    def identity(self, index: int) -> tuple[int, int, float]:
        """What a measurement has in common with itself before a telling, unless that corrects it."""
        measurement = self._measurements[index]
        return self.owners[index].id, measurement.id, measurement.value

    @cached_property
    def _ordinary(self) -> Floats:
        return np.delete(self._values, list(self.causes))

    def suspect(self, index: int) -> Suspect:
        """One of the suspects, with the median of the ordinary results as what was expected."""
        trial = self.owners[index]
        measurement = self._measurements[index]
        cause = self.causes[index]
        expected = math.nan
        probable = None
        if len(self._ordinary):
            expected = float(np.median(self._ordinary))
        if len(self._ordinary) and cause in (Cause.SLIP, Cause.IMPLAUSIBLE):
            probable = unslipped(measurement.value, *usual_range(self._ordinary))

        own = [each for each in trial.all_measurements if each.outcome == self._outcome.name]
        return Suspect(
            trial=trial.id,
            outcome=self._outcome.name,
            replicate=1 + [each.id for each in own].index(measurement.id),
            value=measurement.value,
            expected=expected,
            cause=cause,
            probable=probable,
            plausible=self._outcome.plausible,
            replicates={place: each.value for place, each in enumerate(own, 1) if each.counts},
        )
