"""The trials of an Optuna study as a permbo record."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from permbo.integrations.optuna.constraints import modelled_constraints
from permbo.integrations.optuna.orders import SPACE_ATTR, OrderParams
from permbo.integrations.optuna.parameters import Parameter, as_parameter, modelled_distributions
from permbo.record import Measurement, State, Trial
from permbo.space import AtMost, Order, Points, Space
from permbo.space.outcomes import MAX_OUTCOMES, as_outcomes

#: The system attribute in which a trial keeps the sampler's proposal: its "params", and the strategy's "note".
PROPOSAL_ATTR = "permbo:proposal"
_ENQUEUED_ATTR = "fixed_params"  # Optuna's own.


def all_trials(study: optuna.Study) -> list[FrozenTrial]:
    """Every trial of a study. Under `HyperbandPruner`, `study.trials` gives only those of one bracket."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _order_params(trials: Sequence[FrozenTrial], current: FrozenTrial) -> OrderParams | None:
    """What `suggest_order` was given in the current trial, or else in the latest one. None if it was never called."""
    for trial in [current, *reversed(trials)]:
        if SPACE_ATTR in trial.user_attrs:
            return OrderParams.of(trial.user_attrs[SPACE_ATTR])
    return None


def search_space_for(trials: Sequence[FrozenTrial], current: FrozenTrial) -> dict[str, BaseDistribution]:
    """The parameters that are proposed together for the current trial. There are none until the order is known."""
    order_params = _order_params(trials, current)
    if order_params is None:
        return {}
    others = [trial for trial in trials if trial.number != current.number]
    return modelled_distributions([*others, current]) | order_params.distributions


class Translation:
    """An Optuna study in permbo's terms, as it stands for one trial.

    Args:
        study: The study.
        trials: All its trials.
        current: The trial that is being sampled.
        search_space: What `search_space_for` gave for these. It must not be empty.

    Attributes:
        space: The orders, with a factor for each other parameter of the search space.
        outcomes: An aim for each of the study's directions, and a limit for each modelled constraint.
    """

    def __init__(
        self,
        study: optuna.Study,
        trials: Sequence[FrozenTrial],
        current: FrozenTrial,
        search_space: Mapping[str, BaseDistribution],
    ) -> None:
        order_params = _order_params(trials, current)
        assert order_params is not None
        self._order_params = order_params
        self._others = [trial for trial in trials if trial.number != current.number]

        self._parameters: dict[str, Parameter] = {}
        for name, distribution in search_space.items():
            if name not in order_params.distributions:
                earlier = (params[name] for params in map(_params_of, self._others) if name in params)
                self._parameters[name] = as_parameter(distribution, earlier)
        factors = {name: parameter.factor for name, parameter in self._parameters.items()}
        of_orders = order_params.space
        self.space = Space.assembled(of_orders.labels, of_orders.rules, factors, descriptors=of_orders.descriptors)

        self._aims = {f"objective {index}": way.name.lower() for index, way in enumerate(study.directions)}
        completed = [trial for trial in self._others if trial.state == TrialState.COMPLETE]
        self._constraints = modelled_constraints(completed, max(MAX_OUTCOMES - len(self._aims), 1))
        self.outcomes = as_outcomes(self._aims | dict.fromkeys(self._constraints, AtMost(0)))

    def params(self, point: Points) -> dict[str, Any]:
        """The value of each of Optuna's parameters at one point of the space."""
        [(order, settings)] = self.space.decode(point)
        params = self._order_params.params(order)
        for name, parameter in self._parameters.items():
            params[name] = parameter.value(settings[name])
        return params

    def trials(self) -> list[Trial]:
        """The study's other trials, less those that have no place in the space."""
        translated = []
        for trial in self._others:
            order = self._order(trial)
            settings = self._settings(trial)
            if order is None or settings is None:
                continue
            measurements = self._measurements(trial)
            if measurements:
                state = State.COMPLETED
            elif trial.state.is_finished():
                state = State.FAILED
            else:
                state = State.PENDING
            note = trial.system_attrs.get(PROPOSAL_ATTR, {}).get("note", {})
            translated.append(Trial(trial.number, order, settings, state, note=note, measurements=measurements))
        return translated

    def _order(self, trial: FrozenTrial) -> Order | None:
        """The order that a trial ran or will run. None if it has none, or one of other components."""
        # A trial ran under the rules of its own day.
        ran_as = OrderParams.of(trial.user_attrs.get(SPACE_ATTR, self._order_params.described))
        has_its_order = trial.params.keys() >= ran_as.distributions.keys()
        if not has_its_order and ran_as.refusal(trial.system_attrs.get(_ENQUEUED_ATTR, {})):
            return None
        steps = ran_as.order(_params_of(trial))
        if not steps:
            return None
        order = tuple(ran_as.space.labels[component] for component in steps)
        if self.space.fault(order):
            return None
        return order

    def _settings(self, trial: FrozenTrial) -> dict[str, float] | None:
        """A trial's setting of each factor. None if one is missing, is no longer offered, or is far out of range."""
        params = _params_of(trial)
        settings = {}
        for name, parameter in self._parameters.items():
            try:
                settings[name] = parameter.setting(params[name])
            except (KeyError, ValueError):
                return None
            if not parameter.is_within_reach(settings[name]):
                return None
        return settings

    def _measurements(self, trial: FrozenTrial) -> tuple[Measurement, ...]:
        """A completed trial's finite values, and its constraints. There are none without a finite value."""
        if trial.state != TrialState.COMPLETE:
            return ()
        values = zip(self._aims, trial.values, strict=True)
        measurements = [Measurement(value, name) for name, value in values if math.isfinite(value)]
        if not measurements:
            return ()
        for name, column in self._constraints.items():
            if trial.number in column:
                # A constraint often jumps, and a rare breach must not be doubted as a slip.
                measurements.append(Measurement(column[trial.number], name, confirmed=True))
        return tuple(measurements)


def _params_of(trial: FrozenTrial) -> dict[str, Any]:
    """A trial's parameters. Those that it has not yet asked for are as they were enqueued, or else proposed."""
    proposed = trial.system_attrs.get(PROPOSAL_ATTR, {}).get("params", {})
    enqueued = trial.system_attrs.get(_ENQUEUED_ATTR, {})
    return {**proposed, **enqueued, **trial.params}
