"""Optuna's constraints as finite numbers that can be modelled. A constraint is met where it is at most 0."""

import math
from collections.abc import Iterable

from optuna.trial import FrozenTrial

#: The system attribute in which Optuna's samplers keep what `constraints_func` returned.
CONSTRAINTS_ATTR = "constraints"
_MERGED = "other constraints"
# An infinite breach counts as this many times the largest finite value. A smooth model of such a jump then crosses 0
# nearer to the trials that met the constraint, which keeps most proposals on their side.
_INFINITE_BREACH = 4.0

#: One constraint's values, by the number of the trial.
Column = dict[int, float]


def modelled_constraints(trials: Iterable[FrozenTrial], most: int) -> dict[str, Column]:
    """At most `most` constraints by name, with finite values, which each trial meets just if it meets all its own.

    If there are too many, those that were broken most often stay apart, and the rest are merged.
    """
    columns: dict[str, Column] = {}
    for trial in trials:
        for key, value in _constraints_of(trial).items():
            columns.setdefault(f"constraint {key}", {})[trial.number] = value
    columns = {name: _finite(_off_the_boundary(column)) for name, column in columns.items()}
    if len(columns) <= most:
        return columns

    names = sorted(columns, key=lambda name: _times_broken(columns[name]), reverse=True)
    kept = {name: columns[name] for name in names[: most - 1]}
    kept[_MERGED] = _worst_of(columns[name] for name in names[most - 1 :])
    return kept


def _constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """A trial's constraints by key. Before version 5, Optuna kept them only as a list."""
    if hasattr(trial, "constraints"):
        return dict(trial.constraints)
    values = trial.system_attrs.get(CONSTRAINTS_ATTR) or ()
    return {str(index): value for index, value in enumerate(values)}


def _times_broken(column: Column) -> int:
    return sum(value > 0 for value in column.values())


def _scale(column: Column) -> float:
    """The largest size of a finite value, or 1 if there is none above 0."""
    sizes = [abs(value) for value in column.values() if math.isfinite(value)]
    return max(sizes, default=0.0) or 1.0


def _finite(column: Column) -> Column:
    """The values, with a number on the others' scale for each infinity. NaN is broken, as it is to Optuna."""
    scale = _scale(column)
    finite = {}
    for number, value in column.items():
        if math.isfinite(value):
            finite[number] = value
        elif value < 0:
            finite[number] = -scale
        else:
            finite[number] = _INFINITE_BREACH * scale
    return finite


def _off_the_boundary(column: Column) -> Column:
    """The values, with 0 moved inside the limit if it is how this constraint says "met".

    A model that predicts exactly 0 would give a run that is surely feasible only an even chance.
    """
    if any(value < 0 for value in column.values()):
        return column
    margin = min((value for value in column.values() if 0 < value < math.inf), default=1.0)
    return {number: value or -margin for number, value in column.items()}


def _worst_of(columns: Iterable[Column]) -> Column:
    """For each trial, the largest of several constraints, each in units of its own scale."""
    worst: Column = {}
    for column in columns:
        scale = _scale(column)
        for number, value in column.items():
            worst[number] = max(value / scale, worst.get(number, -math.inf))
    return worst
