"""A study's other parameters as factors, which are modelled together with the order."""

import itertools
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from permbo.orders import Floats
from permbo.space import Categorical, Continuous, Factor, Integer
from permbo.space.factors import LARGEST_INTEGER

_MOST_RUNGS = 200  # Of the whole numbers that are proposed on a log scale.
_ROUNDING_SLACK = 1e-6  # Of a step.
# A range that changes this often in so many trials is not being revised: the objective computes it anew in each.
_RECENT_TRIALS = 10
_RESTLESS_CHANGES = 3
_REACH = 1.0  # In widths of the present range. Results from further outside it would only distort the model.


def modelled_distributions(trials: Sequence[FrozenTrial]) -> dict[str, BaseDistribution]:
    """The latest distribution of each parameter that can be modelled, by name in sorted order.

    Such a parameter is in every completed trial, and has a steady range with several values. Optuna's own
    `intersection_search_space` would drop a parameter for good once its range had changed.
    """
    completed = [set(trial.distributions) for trial in trials if trial.state == TrialState.COMPLETE]
    if not completed:
        return {}
    modelled = {}
    for name in sorted(set.intersection(*completed)):
        distributions = [trial.distributions[name] for trial in trials if name in trial.distributions]
        if _can_be_a_factor(distributions[-1]) and not _is_restless(distributions):
            modelled[name] = distributions[-1]
    return modelled


def _is_restless(distributions: Sequence[BaseDistribution]) -> bool:
    """Whether a parameter's range, given for each trial in turn, keeps changing."""
    changes = sum(old != new for old, new in itertools.pairwise(distributions[-_RECENT_TRIALS:]))
    return changes >= _RESTLESS_CHANGES


def _can_be_a_factor(distribution: Any) -> bool:
    """Whether it varies, and over few enough steps to number them."""
    if distribution.single():
        return False
    if getattr(distribution, "step", None) is None:
        return True
    return bool((distribution.high - distribution.low) / distribution.step <= LARGEST_INTEGER)


class Parameter:
    """An Optuna distribution as a factor, with a map between Optuna's values and the factor's settings."""

    factor: Factor

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution

    def setting(self, value: Any) -> float:
        """The setting for a value, which may lie outside the range. It raises ValueError if there is none."""
        return float(self.distribution.to_internal_repr(value))

    def value(self, setting: float) -> Any:
        """The value for a setting that was proposed."""
        return self.distribution.to_external_repr(setting)

    def is_within_reach(self, setting: float) -> bool:
        """Whether a setting is within the range, or near enough for its result to say something of the range."""
        [place] = self.factor.to_unit(np.array([setting], dtype=float))
        return bool(-_REACH <= place <= 1 + _REACH)


class _Choice(Parameter):
    """A categorical parameter. The setting is the index of the choice."""

    def __init__(self, distribution: CategoricalDistribution) -> None:
        super().__init__(distribution)
        self.factor = Categorical(range(len(distribution.choices)))


class _Amount(Parameter):
    """A float without a step. The setting is the value."""

    def __init__(self, distribution: Any) -> None:
        super().__init__(distribution)
        self.factor = Continuous(distribution.low, distribution.high, distribution.log)


class _Grid(Parameter):
    """A whole number, or a float with a step. The setting is the number of steps above the lowest value.

    Args:
        distribution: The present distribution.
        earlier: The values so far. One from another range or step may lie between two of the present steps.
    """

    def __init__(self, distribution: Any, earlier: Iterable[Any]) -> None:
        super().__init__(distribution)
        last = round(self.setting(distribution.high))
        self.factor = Integer(0, last)
        for value in earlier:
            with suppress(ValueError):
                if not self.setting(value).is_integer():
                    self.factor = Continuous(0, last, step=1)
                    break

    def setting(self, value: Any) -> float:
        steps = self._steps(super().setting(value))
        if math.isfinite(steps) and abs(steps - round(steps)) < _ROUNDING_SLACK:
            return float(round(steps))
        return steps

    def _steps(self, number: float) -> float:
        """How many steps a number lies above the lowest value."""
        return float((number - self.distribution.low) / self.distribution.step)

    def value(self, setting: float) -> Any:
        number = self.distribution.low + round(setting) * self.distribution.step
        return super().value(min(number, self.distribution.high))


class _LogGrid(_Grid):
    """A whole number on a log scale. Its steps are the rungs of a ladder, whose ratios are as equal as can be."""

    def __init__(self, distribution: Any, earlier: Iterable[Any]) -> None:
        self._rungs: Floats = np.unique(np.rint(np.geomspace(distribution.low, distribution.high, _MOST_RUNGS)))
        super().__init__(distribution, earlier)

    def _steps(self, number: float) -> float:
        logs = np.log(self._rungs)
        place = math.log(number)
        on_ladder = np.interp(place, logs, np.arange(len(logs)))
        beyond = place - np.clip(place, logs[0], logs[-1])
        return float(on_ladder + beyond / np.diff(logs).mean())

    def value(self, setting: float) -> Any:
        return int(self._rungs[round(setting)])


def as_parameter(distribution: Any, earlier: Iterable[Any]) -> Parameter:
    """The parameter that has this distribution now, and has had the `earlier` values."""
    if isinstance(distribution, CategoricalDistribution):
        return _Choice(distribution)
    if distribution.step is None:
        return _Amount(distribution)
    if distribution.log:
        return _LogGrid(distribution, earlier)
    return _Grid(distribution, earlier)
