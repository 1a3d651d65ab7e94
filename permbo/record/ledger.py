"""Matching told results to a study's trials, so that telling twice changes nothing and no value is lost.

What then becomes of each trial is the table in `telling`.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from permbo._support.dates import now
from permbo.errors import PermboError
from permbo.record.matching import Index, extends, is_same_run, marked, repeats
from permbo.record.quantities import Quantities
from permbo.record.record import Record
from permbo.record.results import Receipt, Result, as_trial
from permbo.record.telling import CONFLICT, KEEP, MERGE, action, compare, same_occasion
from permbo.record.trials import Measurement, State, Trial
from permbo.space import Label


def _is_batch(told: Measurement, old: Trial) -> bool:
    return (
        isinstance(told.block, str) and told.block == str(old.batch) and any(x.block is None for x in old.measurements)
    )


def _listed(measurements: Iterable[Measurement]) -> str:
    return ", ".join(map(str, measurements))


def _shown(trial: Trial) -> str:
    return _listed(trial.measurements) or f'"{trial.state}"'


class Ledger:
    """Applies results to a draft record.

    With `replace`, a result overwrites one that it conflicts with. With `replicate`, it is kept beside it. With
    `fresh`, a result that could be a new measurement is one, even if it equals an old one. With `whole`, a result
    says all that its trial is to hold.
    """

    def __init__(
        self,
        record: Record,
        *,
        replace: bool = False,
        replicate: bool = False,
        fresh: bool = False,
        whole: bool = False,
    ) -> None:
        if replace and replicate:
            raise PermboError("A result cannot both replace a stored one and replicate it. Choose one.")
        self.record, self.space = record, record.header.space
        self.replace, self.replicate, self.fresh, self.whole = replace, replicate, fresh, whole
        self.receipt = Receipt()
        self._asked = any(trial.asked for trial in record.trials)
        self._index = Index(record)

    def apply(self, results: Sequence[Result]) -> Receipt:
        results, problems = list(results), dict[int, str]()
        read: dict[int, Trial] = {}
        first_rows: dict[int, int] = {}
        quantities = Quantities(self.record, results)

        def attempt(step: Callable[[int], None], indices: Iterable[int]) -> None:
            for index in list(indices):
                try:
                    step(index)
                except PermboError as error:
                    problems[index] = str(error)

        def take(index: int) -> None:
            results[index] = quantities.adopted(results[index])
            read[index] = self._read(results[index])

        def join(index: int) -> None:
            if (first := first_rows.setdefault(read[index].id, index)) != index:
                read[first] = self._joined(read[first], read.pop(index))

        attempt(take, (i for i, result in enumerate(results) if not result.withdrawn))
        if counters := self._index.renumbered(list(read.values())):
            read |= {i: marked(new, (x for x in new.marks if x[0] not in counters)) for i, new in read.items()}
        attempt(join, (i for i in read if read[i].id))
        if not (self.fresh or self.replace):
            self._check_numbering([(read[index], results[index].plan) for index in first_rows.values()])
        attempt(lambda i: self._update(self.record.trials[read[i].id - 1], read.pop(i)), first_rows.values())
        # Results that are stored already claim their trials first, whatever the order of the rows.
        for fits in () if self.fresh else (repeats, extends):
            for index, new in list(read.items()):
                if old := next((t for t in self._index.alike(new) if fits(t, new)), None):
                    self._update(old, read.pop(index))
        attempt(
            lambda i: self._by_order(read[i], results[i]), sorted(read, key=lambda i: results[i].number or math.inf)
        )
        attempt(lambda i: self._withdraw(results[i], quantities), (i for i, x in enumerate(results) if x.withdrawn))
        for index in sorted(problems):
            self.receipt.refuse(index, results[index].source, problems[index])
        if self.receipt.recorded or self.receipt.replaced or self.receipt.unchanged:
            self.record.header = quantities.header()
        return self.receipt

    def _read(self, result: Result) -> Trial:
        """The trial that the result describes, with id 0 if it goes by its order. The plan fills its gaps."""
        if result.problem:
            raise PermboError(result.problem)
        trials, number = self.record.trials, result.number
        planned = trials[number - 1] if number is not None and 1 <= number <= len(trials) else None
        hint = " If the sheet has numbers of its own, pass `by_order=True`." if result.source else ""
        unknown = f"The study has no trial {number}. Correct the number, or leave it out to record a new run.{hint}"
        if result.order is None and not planned:
            raise PermboError(unknown)
        if planned and result.seen not in (None, planned.stamp):
            raise PermboError(
                f"Trial {number} was changed meanwhile, and now holds: {planned.shown}. Save again to overwrite that."
            )
        order = planned.order if planned and result.order is None else result.order
        settings = {} if result.settings is None else result.settings
        settings = {**planned.settings, **settings} if planned and isinstance(settings, Mapping) else settings
        [(order, settings)] = self.space.decode(self.space.encode([order], [settings]))
        new = marked(as_trial(result, order, settings, self.record.header), result.marks.items())
        if number is None:
            return new if self.fresh else self._index.unrounded(new)
        if planned and (planned.point == new.point or self._respelled(planned, new)):
            return replace(new, settings=planned.settings)
        # Earlier results come with numbers of their own, both when they are imported and when they are told again.
        imported = any(not old.asked and repeats(old, new) for old in self._index.alike(new))
        if not self.fresh and (imported or not (planned or self._asked)):
            return replace(new, id=0)
        if not planned:
            raise PermboError(unknown)
        return new

    def _respelled(self, old: Trial, new: Trial) -> bool:
        """Whether a sheet only gives a trial's settings with fewer digits. For a pending one, that is what was run."""
        if self.fresh or not self._index.rounds_to(old, new):
            return False
        pairs = zip(old.settings.values(), new.settings.values(), strict=True)
        return (old.finished and not self.replace) or all(a == b or math.isclose(a, b, rel_tol=1e-14) for a, b in pairs)

    def _check_numbering(self, numbered: Sequence[tuple[Trial, Sequence[Label] | None]]) -> None:
        """Several results with numbers of their own would otherwise take over the pending trials."""
        rows = [(self.record.trials[new.id - 1], {new.order, tuple(plan or ())}) for new, plan in numbered]
        if not any(old.order in orders for old, orders in rows) and sum(x.state == State.PENDING for x, _ in rows) > 1:
            raise PermboError(
                "No result has the order that was planned under its trial number, so nothing was stored. If the "
                "numbers are your own, pass `by_order=True`. If every run strayed from its plan, pass `replace=True`."
            )

    def _joined(self, first: Trial, second: Trial) -> Trial:
        """One result from two that name the same trial."""
        separate = not any(same_occasion(a, b) for a in first.measurements for b in second.measurements)
        if (self.replicate or separate) and first.point == second.point and first.measurements and second.measurements:
            return first.holding(first.measurements + second.measurements)
        if first == second or State.PENDING in (first.state, second.state):
            return second if first.state == State.PENDING else first
        raise PermboError(f"Trial {first.id} is listed twice. Keep one row, or pass `replicate=True` for both.")

    def _withdraw(self, result: Result, quantities: Quantities) -> None:
        """A run that its owner threw out ends its pending trial, and conflicts with one that holds its result."""
        try:
            new = self._read(quantities.adopted(result))
        except PermboError:
            return
        for old in (t for t in self._index.unclaimed(new) if new.id in (0, t.id)):
            left = compare(new.measurements, old.measurements).added
            if len(left) < len(old.measurements) and not self.replace:
                raise PermboError(
                    f"The run is thrown out, but trial {old.id} holds it. To remove it, pass `replace=True`."
                )
            if len(left) < len(old.measurements) or old.state == State.PENDING:
                rest = replace(old.holding(left), state=State.COMPLETED if left else State.ABANDONED)
                return self._store(old, rest, self.receipt.replaced if old.measurements else self.receipt.recorded)

    def _by_order(self, new: Trial, result: Result) -> None:
        same = list(self._index.unclaimed(new))
        waiting = [t for t in same if t.state == State.PENDING]
        if not waiting and new.finished and (result.plan or result.planned_settings):
            settings = {**new.settings, **(result.planned_settings or {})}
            plan = self._index.unrounded(replace(new, order=tuple(result.plan or new.order), settings=settings))
            waiting = [t for t in self._index.unclaimed(plan) if t.state == State.PENDING]
        rivals = self.replace or not (self.fresh or self.replicate)
        finished = list(islice((t for t in same if rivals and t.finished and is_same_run(t, new)), 9))
        if self.fresh and len(finished) > 1 and not waiting:
            numbers = ", ".join(str(t.id) for t in finished)
            raise PermboError(f"Trials {numbers} all ran this order. Name the one to replace by its number.")
        if waiting or (same and new.state == State.PENDING):
            self._update((waiting or same)[0], new)
        elif finished:
            self._update(finished[0], new)
        else:
            told_at = None if new.state == State.PENDING else now()
            self.record.trials.append(new := replace(new, id=len(self.record.trials) + 1, told_at=told_at))
            self._enter(new, self.receipt.recorded, check=True)

    def _update(self, old: Trial, new: Trial) -> None:
        # A block that is only the trial's batch, as an export gives it, is no news.
        new = new.holding(tuple(replace(x, block=None) if _is_batch(x, old) else x for x in new.measurements))
        if self.whole:
            return self._rewrite(old, new)
        what, found = action(old, new), compare(old.measurements, new.measurements)
        if self.replace and self.fresh and (old.finished or old.state != new.state) and not _equal(old, new):
            what = CONFLICT  # A sheet may predate a result, so only a result told by itself can take one away.
        if what is MERGE and (self.replicate or not found.contradicted):
            added = new.measurements if self.fresh and self.replicate else found.added
            if added:
                return self._store(old, new.holding(found.kept + added), self.receipt.recorded)
            what = KEEP
        if what is KEEP:
            return self._keep(old, new)
        if what in (MERGE, CONFLICT) and old.finished:
            if not self.replace:
                raise PermboError(_conflict(old, new))
            new = new.holding(self._spared(old, new) + new.measurements)
            self.receipt.corrections.append(f"Trial {old.id}: {_shown(old)} is replaced by {_shown(new)}.")
            return self._store(old, new, self.receipt.replaced)
        return self._store(old, new, self.receipt.recorded)

    def _rewrite(self, old: Trial, new: Trial) -> None:
        """Measurements that stay keep their blocks and marks."""
        told = [replace(x, block=None) for x in new.measurements]
        gone, kept = compare(told, old.measurements).added, list(old.measurements)
        for measurement in gone:
            kept.remove(measurement)
        added = compare([replace(x, block=None) for x in kept], new.measurements).added
        new = new.holding((*kept, *added))
        if corrected := bool(gone) or (old.state == State.FAILED and new.state != old.state):
            self.receipt.corrections.append(f"Trial {old.id}: {_shown(old)} is replaced by {_shown(new)}.")
        self._store(replace(old, comment=""), new, self.receipt.replaced if corrected else self.receipt.recorded)

    def _spared(self, old: Trial, new: Trial) -> tuple[Measurement, ...]:
        """The stored measurements that a correction does not speak of."""
        if not new.measurements:
            return ()
        if self.fresh:
            return tuple(x for x in old.measurements if x.outcome not in {y.outcome for y in new.measurements})
        return tuple(x for x in old.measurements if not any(same_occasion(x, y) for y in new.measurements))

    def _keep(self, old: Trial, new: Trial) -> None:
        found = compare(old.measurements, new.measurements)
        if self.replace and (lacking := found.lacking if new.measurements else old.measurements):
            values = [x.value for x in new.measurements]
            remedy = (
                f"study.tell({old.id}, {values}, replace=True)"
                if values and not old.main
                else f"study.reopen({old.id})"
            )
            self.receipt.warnings.append(
                f"Trial {old.id} still holds {_listed(lacking)}, which its row lacks. To remove that, use `{remedy}`."
            )
        if old.point != new.point and old.state == State.PENDING:
            self.receipt.warnings.append(f"The change to trial {old.id} is not stored until its row has a result.")
        if (annotated := replace(old, measurements=found.kept, comment=new.comment or old.comment)) != old:
            self.record.trials[old.id - 1] = annotated
        self._enter(old, self.receipt.unchanged, check=False)

    def _store(self, old: Trial, new: Trial, listed: list[int]) -> None:
        told = {name: getattr(new, name) for name in ("order", "settings", "state", "error", "marks")}
        told_at = None if new.state == State.PENDING else now()
        stored = replace(old.holding(new.measurements), **told, comment=new.comment or old.comment, told_at=told_at)
        self.record.trials[old.id - 1] = stored
        if moved := old.point != new.point:
            self.receipt.deviated.append(old.id)
        self._enter(stored, listed, check=moved)

    def _enter(self, trial: Trial, listed: list[int], *, check: bool) -> None:
        """Put the trial on the receipt. With `check`, its run was not proposed, and so may break a rule."""
        self._index.claim(trial)
        self.receipt.trials[trial.id] = trial
        (self.receipt.pending if trial.state == State.PENDING else listed).append(trial.id)
        if check and (objections := self.space.objections(self.record.points([trial]))):
            self.receipt.warnings.append(
                f"Trial {trial.id} {' and '.join(objections)}. It is kept, and will never be recommended."
            )


def _equal(old: Trial, new: Trial) -> bool:
    """Whether `new` neither adds to nor omits from what `old` holds of the same outcomes."""
    told = {x.outcome for x in new.measurements}
    return repeats(old, new) and sum(x.outcome in told for x in old.measurements) == len(new.measurements)


def _conflict(old: Trial, new: Trial) -> str:
    if old.point != new.point:
        return (
            f"Trial {old.id} is stored with another order or other settings. To correct it, pass `replace=True`; "
            "for a sheet with numbers of its own, pass `by_order=True`."
        )
    repeat = (
        "; for a repeated run, pass `replicate=True`" if new.measurements and (old.measurements or not new.id) else ""
    )
    return (
        f"{_shown(new)} conflicts with {_shown(old)}, stored for trial {old.id}. "
        f"To correct it, pass `replace=True`{repeat}."
    )
