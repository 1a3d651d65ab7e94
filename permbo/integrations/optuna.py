"""permbo as an Optuna sampler, so that Optuna's storage and dashboard keep working.

The whole history is in Optuna's storage, as parameters that any other sampler can fill too.
"""

import math
import threading
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from permbo.errors import PermboError, SpaceExhausted, warn, whole_number
from permbo.record import Header, Measurement, Record, State, Trial
from permbo.space import AtMost, Categorical, Continuous, Factor, Integer, Label, Order, Points, Space, SpaceLike
from permbo.space.factors import LARGEST_INTEGER
from permbo.space.outcomes import as_outcomes
from permbo.strategies import Proposal, Strategy
from permbo.study import asking, strategy_name
from permbo.study.revising import check_plan

try:
    import optuna
    from optuna.distributions import BaseDistribution, CategoricalDistribution
    from optuna.trial import FrozenTrial, TrialState

    from permbo.integrations.optuna_orders import OrderParams, as_params
except ImportError as error:
    raise ImportError('The Optuna sampler needs Optuna. Install it, or permbo\'s extra "optuna".') from error

_SPACE, _PROPOSAL, _CONSTRAINTS = "permbo:space", "permbo:proposal", "constraints"


def suggest_order(
    trial: optuna.Trial, name: str, components: SpaceLike, before: Iterable[Sequence[Label]] = (), **rules: Any
) -> Order:
    """An order of the components that obeys the rules. It is also kept in `trial.user_attrs[name]`.

    `rules` are the keywords of `Space`, such as `length` or `at`. A `Space` may stand for them all.
    """
    space = components if isinstance(components, Space) else Space(components, before, **rules)
    if space.factors or (space is components and (before or rules)):
        raise PermboError("Put every rule in the Space, and no factor. Suggest settings with trial.suggest_float.")
    own = OrderParams.of(OrderParams(name, space).described)
    if trial.user_attrs.get(_SPACE, own.described)["keys"] != own.described["keys"]:
        raise PermboError("A trial can suggest only one order. Call suggest_order once.")
    enqueued = getattr(trial, "_fixed_params", {})
    if name in enqueued or (enqueued.keys() & own.distributions.keys() and own.order(enqueued) is None):
        raise PermboError(f'The enqueued "{name}" is no whole order. Pass its components to `enqueue_order`.')
    trial.set_user_attr(_SPACE, own.described)
    params = {
        key: trial.suggest_categorical(key, d.choices)
        if isinstance(d, CategoricalDistribution)
        else trial.suggest_float(key, 0, 1)
        for key, d in own.distributions.items()
    }
    order = tuple(space.labels[c] for c in own.order(params) or ())
    trial.set_user_attr(name, [x if isinstance(x, str | int | float) else str(x) for x in order])
    return order


def enqueue_order(study: optuna.Study, name: str, order: Sequence[Label], params: dict[str, Any] | None = None) -> None:
    """Have `study` try this order next, with any other `params`. `name` is the one given to `suggest_order`."""
    study.enqueue_trial(as_params(name, order) | (params or {}))


def _trials(study: optuna.Study) -> list[FrozenTrial]:
    """All of them. Under `HyperbandPruner`, `study.trials` gives only those of one bracket."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    """Before version 5, Optuna kept them only as a list."""
    found = getattr(trial, "constraints", None) or dict(enumerate(trial.system_attrs.get(_CONSTRAINTS) or ()))
    return {f"constraint {name}": value for name, value in found.items()}


class _Parameter:
    """An Optuna distribution as a factor. One that is not continuous goes by the index of its value."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = d = distribution
        self.factor: Factor
        self.ladder = None
        if isinstance(d, CategoricalDistribution):
            self.factor = Categorical(range(len(d.choices)))
        elif d.step is None:
            self.factor = Continuous(d.low, d.high, d.log)
        elif d.log:
            self.ladder = np.unique(np.rint(np.geomspace(d.low, d.high, 200)))
            self.factor = Integer(0, len(self.ladder) - 1)
        else:
            self.factor = Integer(0, round((d.high - d.low) / d.step))

    @staticmethod
    def fits(d: Any) -> bool:
        """Whether it varies, and over few enough steps to number them."""
        return not d.single() and (getattr(d, "step", None) is None or (d.high - d.low) / d.step <= LARGEST_INTEGER)

    def setting(self, value: Any) -> float:
        d = self.distribution
        if self.ladder is not None:
            return int(np.abs(self.ladder - value).argmin())
        return round((value - d.low) / d.step) if isinstance(self.factor, Integer) else d.to_internal_repr(value)

    def value(self, setting: float) -> Any:
        d = self.distribution
        if self.ladder is not None:
            setting = self.ladder[int(setting)]
        elif isinstance(self.factor, Integer):
            setting = min(d.low + setting * d.step, d.high)
        return d.to_external_repr(setting)


class PermboSampler(optuna.samplers.BaseSampler):
    """Chooses the order from `suggest_order`, jointly with the parameters that all completed trials share.

    Other parameters are drawn at random. Running trials count as pending, and pruned ones as failed.
    A constraint, from `trial.set_constraint` or `constraints_func`, is met where it is at most 0.
    """

    def __init__(
        self,
        seed: int = 0,
        strategy: str | Strategy = "auto",
        n_init: int | None = None,
        *,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._constraints_func = constraints_func
        self._seed, self._name = whole_number("The seed", seed, 0), strategy_name(strategy)
        self._n_init = None if n_init is None else whole_number("n_init", n_init, 0)
        self._strategy = asking.named_strategy(strategy) if isinstance(strategy, str) else strategy
        self._plans: dict[Space, Points] = {}

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        trials = _trials(study)
        if (described := self._described(study, trial)) is None:
            return {}
        shared = optuna.search_space.intersection_search_space(trials)
        return {
            **{name: d for name, d in shared.items() if _Parameter.fits(d)},
            **OrderParams.of(described).distributions,
        }

    @staticmethod
    def _described(study: optuna.Study, trial: FrozenTrial) -> Any:
        """What `suggest_order` said of the space, in this trial or else in the latest one."""
        trials = [trial, *reversed(_trials(study))]
        return next((t.user_attrs[_SPACE] for t in trials if _SPACE in t.user_attrs), None)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        own = OrderParams.of(self._described(study, trial))
        others = {name: _Parameter(d) for name, d in search_space.items() if name not in own.distributions}
        space = Space.assembled(own.space.labels, own.space.rules, {name: p.factor for name, p in others.items()})
        with _TURN:
            point = self._propose(study, trial, self._record(study, trial, space, own, others), search_space)
            [(order, settings)] = space.decode(point)
            params = own.params(order) | {name: p.value(settings[name]) for name, p in others.items()}
            # Optuna's own samplers keep their state this way, and it offers no public one.
            study._storage.set_trial_system_attr(trial._trial_id, _PROPOSAL, {"params": params, "note": point.notes[0]})
        return params

    def _record(
        self, study: optuna.Study, current: FrozenTrial, space: Space, own: OrderParams, others: dict[str, _Parameter]
    ) -> Record:
        goals: dict[str, Any] = {f"objective {k}": x.name.lower() for k, x in enumerate(study.directions)}
        goals |= {name: AtMost(0) for old in _trials(study) for name in _constraints(old)}
        header = Header(space, "minimize", self._seed, self._name, self._n_init, outcomes=as_outcomes(goals))
        check_plan(header)
        if space not in self._plans:
            self._plans[space] = asking.next_points(Record(header), self._strategy, 1)[0]
        record = Record(replace(header, plan=self._plans[space]))
        for old in _trials(study):
            proposal = old.system_attrs.get(_PROPOSAL, {"params": {}, "note": {}})
            params = proposal["params"] | old.system_attrs.get("fixed_params", {}) | old.params
            ran_as = OrderParams.of(old.user_attrs.get(_SPACE, own.described))  # It ran under the rules of its day.
            if (
                old.number == current.number
                or not params.keys() >= others.keys()
                or not (steps := ran_as.order(params))
            ):
                continue
            if space.fault(order := tuple(ran_as.space.labels[c] for c in steps)):
                continue
            told = dict(zip(goals, old.values, strict=False)) if old.state == TrialState.COMPLETE else {}
            told |= _constraints(old) if told and all(map(math.isfinite, told.values())) else {}
            values = tuple(Measurement(x, name) for name, x in told.items() if math.isfinite(x))
            state = State.COMPLETED if values else State.FAILED if old.state.is_finished() else State.PENDING
            with suppress(ValueError):  # A choice that the objective no longer offers.
                settings = {name: p.setting(params[name]) for name, p in others.items()}
                record.trials.append(
                    Trial(old.number, order, settings, state, note=proposal["note"], measurements=values)
                )
        return record

    def _propose(self, study: optuna.Study, trial: FrozenTrial, record: Record, modelled: Container[str]) -> Proposal:
        try:
            return asking.next_points(record, self._strategy, 1)[1]
        except SpaceExhausted as error:
            used = (x for old in _trials(study) for x in old.distributions.items())
            if all(name in modelled or d.single() for name, d in used):  # Otherwise others are left to explore.
                warn(f"{error} This trial repeats one, and the study stops after it.")
                with suppress(RuntimeError):  # Only `optimize` can be stopped.
                    study.stop()
            return Proposal(record.header.space.sample(1, np.random.default_rng([self._seed, trial.number])), [{}])

    def after_trial(
        self, study: optuna.Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func and state == TrialState.COMPLETE:
            study._storage.set_trial_system_attr(
                trial._trial_id, _CONSTRAINTS, list(map(float, self._constraints_func(trial)))
            )

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        seed = int(np.random.default_rng([self._seed, trial.number, *param_name.encode()]).integers(2**31))
        return optuna.samplers.RandomSampler(seed).sample_independent(study, trial, param_name, param_distribution)


# Threads take turns, so that each sees the others' proposals. It is outside the sampler, which must pickle.
_TURN = threading.Lock()
