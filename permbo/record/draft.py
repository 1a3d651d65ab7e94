"""Trials as they are to be, gathered into edits and a receipt."""

from permbo.record import edits
from permbo.record.edits import Edit
from permbo.record.record import Record
from permbo.record.results import Receipt
from permbo.record.told import knowing_levels_in
from permbo.record.trials import State, Trial
from permbo.space import Run


def _is_a_correction(old: Trial, new: Trial) -> bool:
    """Whether something that was known of a finished trial no longer stands."""
    now = {measurement.id: measurement for measurement in new.all_measurements}
    for measurement in old.all_measurements:
        after = now.get(measurement.id)
        if after is None or (after.value, after.counts) != (measurement.value, measurement.counts):
            return True
        if measurement.block not in (None, after.block):
            return True
    was_failure_undone = old.state == State.FAILED and new.state != State.FAILED
    return was_failure_undone or (old.finished and old.run != new.run)


class Draft:
    """What is to change in a record, which itself is left alone.

    Attributes:
        edits: The edits, in the order in which they are to be applied.
        receipt: What they amount to, for the user.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        self.edits: list[Edit] = []
        self.receipt = Receipt()
        self._count = len(record.trials)

    def blank_trial(self, run: Run) -> Trial:
        """A trial with the next number, for a run that nobody asked for."""
        main = self.record.header.aims[0].name
        return Trial(self._count + 1, run.order, dict(run.settings), asked=False, main=main)

    def put(self, old: Trial, new: Trial) -> None:
        """Make a stored trial, or a blank one, into the `new` one."""
        is_blank = old.id > self._count
        if is_blank:
            self._count += 1
            self.edits.append(edits.AddTrial(old))
        self.edits += edits.between(old, new)
        self._enter(old, new, is_blank)

    def _enter(self, old: Trial, new: Trial, is_blank: bool) -> None:
        receipt = self.receipt
        receipt.trials[new.id] = new
        is_a_correction = _is_a_correction(old, new)
        has_news = old.state != new.state or len(new.all_measurements) > len(old.all_measurements)
        if is_a_correction:
            receipt.corrections.append(_correction_in_words(old, new))
        if new.state == State.PENDING:
            receipt.pending.append(new.id)
        elif is_a_correction:
            receipt.replaced.append(new.id)
        elif has_news or old.run != new.run:
            receipt.recorded.append(new.id)
        else:
            receipt.unchanged.append(new.id)

        if old.run != new.run:
            receipt.deviated.append(new.id)
        was_not_proposed = is_blank or old.run != new.run
        if was_not_proposed:
            self._warn_of_objections(new)

    def _warn_of_objections(self, trial: Trial) -> None:
        space = knowing_levels_in(trial.settings, self.record.header.space)
        if objections := space.objections_to(*trial.run):
            self.receipt.warnings.append(
                f"Trial {trial.id} {' and '.join(objections)}. It is kept, and will never be recommended."
            )
        elif errors := space.weighing_errors(*trial.run):
            self.receipt.warnings.append(
                f"Trial {trial.id} {' and '.join(errors)}. That may be a weighing error, so it counts as any other."
            )


def _correction_in_words(old: Trial, new: Trial) -> str:
    if old.shown == new.shown:
        what = "its order or settings" if old.run != new.run else "its day or plate"
        return f"Trial {old.id}: {what} changed."
    return f"Trial {old.id}: {old.shown} is replaced by {new.shown}."
