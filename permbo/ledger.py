"""Matching told results to a study's trials, so that telling twice changes nothing and no value is lost."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from permbo.errors import PermboError
from permbo.results import Receipt, Result, measurements
from permbo.space import Label
from permbo.trials import Record, State, Trial


def _number(result: Result) -> int | None:
    return result.trial.id if isinstance(result.trial, Trial) else result.trial


def _outcome(result: Result) -> dict[str, Any]:
    told = [] if result.value is None else measurements(result.value)
    values = tuple(x for x in told if math.isfinite(x))
    state = State.COMPLETED if values else State(result.state or (State.FAILED if told else State.PENDING))
    if state == State.COMPLETED and not values:
        raise PermboError("The run is marked completed but has no result. Give its result.")
    error = str(result.error or "") or (f"The result was {told[0]}." if told and not values else "")
    return {"state": state, "values": values, "error": "" if values else error}


def _beyond(some: Iterable[float], others: Iterable[float]) -> tuple[float, ...]:
    """Those of `some` with no twin of their own in `others`, to the 15 digits that spreadsheets keep."""
    left, extra = list(others), []
    for value in some:
        if (twin := next((x for x in left if math.isclose(x, value, rel_tol=1e-14)), None)) is None:
            extra.append(value)
        else:
            left.remove(twin)
    return tuple(extra)


def _known(old: Trial, new: Trial) -> bool:
    """Whether `new` tells nothing that `old` lacks."""
    return new.state == State.PENDING or (new.state == old.state and not _beyond(new.values, old.values))


def _extends(old: Trial, new: Trial) -> bool:
    """Whether `new` only adds replicates to `old`."""
    return bool(old.values) and not _beyond(old.values, new.values)


def _shown(trial: Trial) -> str:
    return ", ".join(f"{x:.15g}" for x in trial.values) or f'"{trial.state}"'


def _still_holds(old: Trial, new: Trial, lacking: Iterable[float]) -> str:
    values = "".join(f" --value {x:.15g}" for x in new.values)
    remedy = f"--trial {old.id}{values} --replace" if values else f"--reopen {old.id}"
    shown = ", ".join(f"{x:.15g}" for x in lacking)
    return f"Trial {old.id} still holds {shown}, which its row lacks. To remove that, tell {remedy}."


class Ledger:
    """Applies results to a draft record.

    With `replace`, a result overwrites one that it conflicts with. With `replicate`, it is kept beside it. With
    `fresh`, a result that could be a new measurement is one, even if it equals an old one.
    """

    def __init__(self, record: Record, *, replace: bool = False, replicate: bool = False, fresh: bool = False) -> None:
        if replace and replicate:
            raise PermboError("A result cannot both replace a stored one and replicate it. Choose one.")
        self.record, self.space = record, record.header.space
        self.replace, self.replicate, self.fresh = replace, replicate, fresh
        self.receipt = Receipt()
        self._asked = any(trial.asked for trial in record.trials)
        self._claimed: set[int] = set()
        self._at: dict[Any, list[int]] = defaultdict(list)
        for trial in record.trials:
            self._at[trial.place].append(trial.id)

    def apply(self, results: Sequence[Result]) -> Receipt:
        problems: dict[int, str] = {}
        read: dict[int, Trial] = {}
        first_rows: dict[int, int] = {}
        for index, result in enumerate(results):
            try:
                new = self._read(result)
                if new.id and (first := first_rows.setdefault(new.id, index)) != index:
                    read[first] = self._joined(read[first], new)
                else:
                    read[index] = new
            except PermboError as error:
                problems[index] = str(error)
        if not (self.fresh or self.replace):
            self._check_numbering([(read[index], results[index].plan) for index in first_rows.values()])
        for index in first_rows.values():
            try:
                new = read.pop(index)
                self._update(self.record.trials[new.id - 1], new)
            except PermboError as error:
                problems[index] = str(error)
        # Results that are stored already claim their trials first, whatever the order of the rows.
        for fits in () if self.fresh else (lambda a, b: a.state == b.state and _known(a, b), _extends):
            for index, new in list(read.items()):
                if old := next((t for t in self._unclaimed(new) if fits(t, new)), None):
                    self._update(old, read.pop(index))
        for index, new in sorted(read.items(), key=lambda item: _number(results[item[0]]) or math.inf):
            try:
                self._by_order(new)
            except PermboError as error:
                problems[index] = str(error)
        for index in sorted(problems):
            source = results[index].source
            self.receipt.problems.append(f"{source}: {problems[index]}" if source else problems[index])
        return self.receipt

    def _read(self, result: Result) -> Trial:
        """The trial that the result describes, with id 0 if it goes by its order. The plan fills its gaps."""
        if result.problem:
            raise PermboError(result.problem)
        trials, number = self.record.trials, _number(result)
        planned = trials[number - 1] if number is not None and 1 <= number <= len(trials) else None
        unknown = PermboError(
            f"The study has no trial {number}. Correct the number, or leave it out to record a new run."
            + " If the sheet has numbers of its own, pass --by-order." * bool(result.source)
        )
        if result.order is None and not planned:
            raise unknown
        order = planned.order if planned and result.order is None else result.order
        settings = {} if result.settings is None else result.settings
        settings = {**planned.settings, **settings} if planned and isinstance(settings, Mapping) else settings
        [(order, settings)] = self.space.decode(self.space.encode([order], [settings]))
        new = Trial(number or 0, order, settings, asked=False, **_outcome(result))
        if number is None or (planned and planned.place == new.place):
            return new
        # Earlier results come with numbers of their own, both when they are imported and when they are told again.
        imported = (old for old in self._unclaimed(new) if not old.asked and old.state == new.state)
        if not self.fresh and (any(_known(old, new) for old in imported) or not (planned or self._asked)):
            return replace(new, id=0)
        if not planned:
            raise unknown
        return new

    def _check_numbering(self, numbered: Sequence[tuple[Trial, Sequence[Label] | None]]) -> None:
        """Several results with numbers of their own would otherwise take over the pending trials."""
        rows = [(self.record.trials[new.id - 1], {new.order, tuple(plan or ())}) for new, plan in numbered]
        if not any(old.order in orders for old, orders in rows) and sum(x.state == State.PENDING for x, _ in rows) > 1:
            raise PermboError(
                "No result has the order that was planned under its trial number, so nothing was stored. If the "
                "numbers are your own, pass --by-order. If every run strayed from its plan, pass --replace."
            )

    def _joined(self, first: Trial, second: Trial) -> Trial:
        """One result from two that name the same trial."""
        if self.replicate and first.place == second.place and first.values and second.values:
            return replace(first, values=first.values + second.values)
        if first == second or State.PENDING in (first.state, second.state):
            return second if first.state == State.PENDING else first
        raise PermboError(f"Trial {first.id} is listed twice. Keep one row, or pass --replicate for both.")

    def _unclaimed(self, new: Trial) -> list[Trial]:
        return [self.record.trials[i - 1] for i in self._at[new.place] if i not in self._claimed]

    def _by_order(self, new: Trial) -> None:
        same = self._unclaimed(new)
        waiting = [t for t in same if t.state == State.PENDING]
        finished = [t for t in same if t.state in (State.COMPLETED, State.FAILED)]
        if self.fresh and self.replace and len(finished) > 1 and not waiting:
            numbers = ", ".join(str(t.id) for t in finished)
            raise PermboError(f"Trials {numbers} all ran this order. Name the one to replace by its number.")
        if waiting or (same and new.state == State.PENDING):
            self._update((waiting or same)[0], new)
        elif finished and (self.replace or not (self.fresh or self.replicate)):
            self._update(finished[0], new)
        else:
            self._append(new)

    def _append(self, new: Trial) -> None:
        new = replace(new, id=len(self.record.trials) + 1)
        self.record.trials.append(new)
        self._note(new, self.receipt.recorded, moved=True)

    def _update(self, old: Trial, new: Trial) -> None:
        moved, outcome = old.place != new.place, self.receipt.recorded
        repeats = self.replicate and old.values and new.values and not moved
        # A sheet may simply predate a replicate, so only a result told by itself can take one away.
        lacking = _beyond(old.values, new.values)
        corrects = self.replace and self.fresh and (lacking or old.state != new.state)
        if repeats and (self.fresh or not _known(old, new)):
            new = replace(new, values=old.values + (new.values if self.fresh else _beyond(new.values, old.values)))
        elif _known(old, new) and not corrects and (not moved or new.state == State.PENDING):
            if self.replace and lacking:
                self.receipt.warnings.append(_still_holds(old, new, lacking))
            if moved and old.state == State.PENDING:
                self.receipt.warnings.append(f"The change to trial {old.id} is not stored until its row has a result.")
            self._note(old, self.receipt.unchanged, moved=False)
            return
        elif old.state in (State.COMPLETED, State.FAILED) and (moved or not _extends(old, new)):
            if not self.replace:
                raise PermboError(self._conflict(old, new, moved))
            outcome = self.receipt.replaced
            self.receipt.corrections.append(f"Trial {old.id}: {_shown(old)} is replaced by {_shown(new)}.")
        new = replace(new, id=old.id, asked=old.asked, note=old.note)
        self.record.trials[old.id - 1] = new
        if moved:
            self.receipt.deviated.append(old.id)
        self._note(new, outcome, moved=moved)

    @staticmethod
    def _conflict(old: Trial, new: Trial, moved: bool) -> str:
        correct = "To correct it, pass --replace (replace=True in Python)"
        if moved:
            return (
                f"Trial {old.id} is stored with another order or other settings. {correct}; "
                "for a sheet with numbers of its own, pass --by-order."
            )
        repeat = "; for a repeated run, pass --replicate" if new.values and (old.values or not new.id) else ""
        return f"{_shown(new)} conflicts with {_shown(old)}, stored for trial {old.id}. {correct}{repeat}."

    def _note(self, trial: Trial, outcome: list[int], *, moved: bool) -> None:
        self._claimed.add(trial.id)
        (self.receipt.pending if trial.state == State.PENDING else outcome).append(trial.id)
        if moved and (objections := self.space.objections(self.record.points([trial]))):
            self.receipt.warnings.append(
                f"Trial {trial.id} {' and '.join(objections)}. It is kept, and will never be recommended."
            )
