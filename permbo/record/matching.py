"""Finding the stored trial that a result without a number is about."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from permbo._support.dates import same_mark
from permbo.record.record import Record
from permbo.record.telling import compare, same_occasion
from permbo.record.trials import Measurement, State, Trial
from permbo.space import Continuous

_COARSEST_ROUNDING = 0.05  # Of a factor's range.
_ROUNDED = "settings as written"


def repeats(old: Trial, new: Trial) -> bool:
    """Whether `new` tells nothing that `old` lacks."""
    return new.state == old.state and is_same_run(old, new) and not compare(old.measurements, new.measurements).added


def extends(old: Trial, new: Trial) -> bool:
    """Whether `new` only adds measurements to `old`."""
    both = old.measurements and new.measurements
    return bool(both) and is_same_run(old, new) and not compare(old.measurements, new.measurements).lacking


def _occasions(trial: Trial) -> set[Measurement]:
    return {Measurement(0.0, "", x.block, x.marks) for x in trial.measurements} or {Measurement(0.0, marks=trial.marks)}


def is_same_run(old: Trial, new: Trial) -> bool:
    """Whether no block, date or identifier sets the two apart."""
    return any(same_occasion(a, b) for b in _occasions(new) for a in _occasions(old))


def marked(trial: Trial, marks: Iterable[tuple[str, str]]) -> Trial:
    marks = tuple(marks)
    return replace(trial.holding(tuple(replace(x, marks=marks) for x in trial.measurements)), marks=marks)


class Index:
    """The stored trials by what was run. Each can be claimed by one result."""

    def __init__(self, record: Record) -> None:
        self._record, self._snapped = record, set[int]()
        self.claimed: set[int] = set()
        self._at: dict[Any, dict[int, None]] = defaultdict(dict)
        self._values: dict[Any, list[tuple[float, int]]] = defaultdict(list)
        self._with_order: dict[Any, list[Trial]] = defaultdict(list)
        for trial in record.trials:
            self._at[trial.point][trial.id] = None
            self._values[trial.point] += [(x.value, trial.id) for x in trial.measurements]
            if trial.asked:
                self._with_order[trial.order].append(trial)
        for values in self._values.values():
            values.sort()

    def claim(self, trial: Trial) -> None:
        self.claimed.add(trial.id)
        self._at[trial.point].pop(trial.id, None)

    def unclaimed(self, new: Trial) -> Iterator[Trial]:
        return (self._record.trials[i - 1] for i in self._at[new.point] if i not in self.claimed)

    def alike(self, new: Trial) -> Iterator[Trial]:
        """The unclaimed trials of the same run that share a value with `new`, or all of them if it has none."""
        if not new.measurements:
            return self.unclaimed(new)
        values, numbers = self._values[new.point], set[int]()
        for x in new.measurements:
            slack = 2e-14 * abs(x.value)
            start, end = bisect.bisect(values, (x.value - slack, 0)), bisect.bisect(values, (x.value + slack, math.inf))
            numbers.update(number for _, number in values[start:end])
        return (self._record.trials[i - 1] for i in sorted(numbers - self.claimed))

    def rounds_to(self, old: Trial, new: Trial) -> bool:
        """Whether each of `new`'s settings is that of `old`, to the digits that it has."""
        for name, factor in self._record.header.space.factors.items():
            exact, told = old.settings[name], new.settings[name]
            if exact != told:
                if not isinstance(factor, Continuous):
                    return False
                digit = 10.0 ** min(int(Decimal(repr(told)).normalize().as_tuple().exponent), 0)
                if abs(exact - told) > max(0.5001 * digit, 1e-14 * abs(told)):
                    return False
                if np.ptp(factor.to_unit(np.array([exact, told]))) > _COARSEST_ROUNDING:
                    return False
        return old.order == new.order

    def unrounded(self, new: Trial) -> Trial:
        """`new` at the settings of the proposed trial that it gives with fewer digits, if there is one."""
        if not new.settings or self._at.get(new.point):
            return new
        mark = _ROUNDED, repr(tuple(new.settings.values()))
        near = [t for t in self._with_order[new.order] if t.id not in self._snapped and self.rounds_to(t, new)]
        told = (t for t in near if t.finished and (repeats(t, new) or any(mark in x.marks for x in _occasions(t))))
        waiting = [t for t in near if t.state == State.PENDING]
        waiting.sort(key=lambda t: sum(abs(x - new.settings[k]) for k, x in t.settings.items() if x != new.settings[k]))
        if (old := next((t for t in told if is_same_run(t, new)), None) or next(iter(waiting), None)) is None:
            return new
        self._snapped.add(old.id)
        return marked(replace(new, settings=old.settings), (*new.marks, *([] if old.finished else [mark])))

    def renumbered(self, told: Sequence[Trial]) -> set[str]:
        """Identifiers that only count a sheet's rows: its old rows are back, under one another's numbers."""
        used = {mark for new in told for mark in new.marks}
        moved: dict[str, int] = defaultdict(int)
        twins = 0
        for new in told:
            olds = (
                [dict(old.measurements[0].marks) for old in self.alike(new)] if new.measurements and new.marks else []
            )
            twins += bool(olds)
            for name, text in new.marks if olds else ():
                earlier = [marks[name] for marks in olds if name in marks]
                if name != "date" and not any(same_mark(x, text) for x in earlier):
                    moved[name] += any((name, x) in used for x in earlier)
        stored = sum(bool(trial.measurements) for trial in self._record.trials)
        return {name for name, count in moved.items() if count and twins > 1 and 2 * twins > min(len(told), stored)}
