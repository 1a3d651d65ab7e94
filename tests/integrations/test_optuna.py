import itertools
import math
import pickle

import numpy as np
import pytest

from permbo import PermboError, PermboWarning, Space
from permbo.strategies import AutoStrategy
from tests.reference import displacement

optuna = pytest.importorskip("optuna")
from permbo.integrations.optuna import PermboSampler, enqueue_order, suggest_order  # noqa: E402
from permbo.integrations.optuna.constraints import modelled_constraints  # noqa: E402


def objective(trial):
    dose = trial.suggest_float("dose", 0.01, 100, log=True)
    order = suggest_order(trial, "order", 6, before=[(0, 5)])
    extras = trial.suggest_int("n", 2, 10, step=2) / 10 + (trial.suggest_categorical("kind", ["a", None]) is None)
    return displacement(order) + math.log10(dose) ** 2 + extras


def test_it_optimizes_the_order_with_the_other_parameters():
    study = optuna.create_study(sampler=PermboSampler())
    study.optimize(objective, n_trials=60)
    assert study.best_trial.user_attrs["order"] == list(range(6))
    assert study.best_value < 0.5
    assert all(t.user_attrs["order"].index(0) < t.user_attrs["order"].index(5) for t in study.trials)


def test_a_reloaded_study_goes_on_as_an_uninterrupted_one(tmp_path):
    storage, steady = (f"sqlite:///{tmp_path}/optuna.db", optuna.create_study(sampler=PermboSampler(3, n_init=4)))
    steady.optimize(objective, n_trials=9)
    for count in (3, 3, 3):
        sampler = pickle.loads(pickle.dumps(PermboSampler(3, n_init=4)))
        study = optuna.create_study(storage=storage, study_name="s", sampler=sampler, load_if_exists=True)
        study.optimize(objective, n_trials=count)
    assert [t.params for t in study.trials] == [t.params for t in steady.trials]


def test_it_takes_over_from_another_sampler_and_never_repeats():
    def failing(trial):
        order = suggest_order(trial, "order", list("ABCD"))
        if order[0] == "B":
            raise optuna.TrialPruned
        return math.nan if order[0] == "C" else order.index("A")

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    study.optimize(failing, n_trials=1)
    study.sampler = PermboSampler()
    study.optimize(failing, n_trials=23, n_jobs=3)
    assert len({tuple(t.user_attrs["order"]) for t in study.trials}) == 24
    with pytest.warns(PermboWarning, match="used up"):
        study.optimize(failing, n_trials=10)
    assert len(study.trials) == 25


def test_several_directions_find_the_front():
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=PermboSampler())
    study.optimize(
        lambda t: [(x := suggest_order(t, "o", 6)).index(0) + x.index(1), x.index(0) - x.index(2)], n_trials=30
    )
    every = {(x.index(0) + x.index(1), x.index(0) - x.index(2)) for x in itertools.permutations(range(6))}
    front = {a for a in every if not any(b != a and b[0] <= a[0] and b[1] >= a[1] for b in every)}
    assert {tuple(t.values) for t in study.best_trials} == front


def test_whole_numbers_on_a_log_scale_do_not_repeat_a_trial():
    study = optuna.create_study(sampler=PermboSampler())
    study.optimize(
        lambda t: displacement(suggest_order(t, "o", 6)) + t.suggest_int("i", 1, 1000, log=True), n_trials=20
    )
    assert len({tuple(t.params.values()) for t in study.trials}) == 20


def test_a_parameter_that_is_not_modelled_keeps_the_study_going():
    def conditional(trial):
        trial.suggest_int("seed", 0, 2**63 - 1)
        return trial.suggest_float("x", 0, 1) if suggest_order(trial, "o", 3)[0] == 0 else 1.0

    study = optuna.create_study(sampler=PermboSampler())
    study.optimize(conditional, n_trials=12)
    assert len(study.trials) == 12


def test_a_new_rule_leaves_earlier_trials_as_they_were_run():
    class Watching(AutoStrategy):
        def propose(self, space, history, count, rng):
            assert history.values.tolist() == [displacement(order) for order in history.points.orders]
            return super().propose(space, history, count, rng)

    study = optuna.create_study(sampler=PermboSampler(strategy=Watching(), n_init=2))
    study.optimize(lambda t: displacement(suggest_order(t, "o", 5)), n_trials=4)
    study.optimize(lambda t: displacement(suggest_order(t, "o", 5, before=[(4, 0)])), n_trials=5)
    assert len(study.trials) == 9


def test_no_order_repeats_under_hyperband():
    def stepwise(trial):
        value = displacement(suggest_order(trial, "o", 4))
        trial.report(value, 1)
        trial.should_prune()
        return value

    study = optuna.create_study(study_name="s", sampler=PermboSampler(), pruner=optuna.pruners.HyperbandPruner(1, 27))
    study.optimize(stepwise, n_trials=20)
    assert len({tuple(t.user_attrs["o"]) for t in study.trials}) == 20


def test_enqueued_orders_are_run_once():
    study = optuna.create_study(sampler=PermboSampler())
    for order in ("CAB", "ABC"):
        enqueue_order(study, "o", list(order))
    trials = [study.ask() for _ in range(6)]
    orders = ["".join(suggest_order(trial, "o", list("ABC"))) for trial in trials[::-1]][::-1]
    assert (orders[:2], len(set(orders))) == (["CAB", "ABC"], 6)
    study.enqueue_trial({"o": "CAB"})
    with pytest.raises(PermboError, match="enqueue_order"):
        suggest_order(study.ask(), "o", list("ABC"))


@pytest.mark.parametrize("by_function", [False, True])
def test_constraints_are_met(by_function):
    if not by_function and not hasattr(optuna.Trial, "set_constraint"):
        pytest.skip("Optuna has set_constraint from version 5 on.")

    def constrained(trial):
        order = suggest_order(trial, "o", 6)
        (trial.set_user_attr if by_function else trial.set_constraint)("late", 3.5 - order.index(0))
        return displacement(order)

    sampler = PermboSampler(constraints_func=(lambda t: [t.user_attrs["late"]]) if by_function else None)
    (study := optuna.create_study(sampler=sampler)).optimize(constrained, n_trials=35)
    assert study.best_value == min(displacement(x) for x in itertools.permutations(range(6)) if x.index(0) > 3)


@pytest.mark.parametrize("sampler", [PermboSampler(), optuna.samplers.RandomSampler(0)], ids=["permbo", "random"])
def test_sequences_obey_their_rules_under_any_sampler(sampler):
    rules, study = {"length": (2, 4), "at": {"E": -1}, "apart": [("A", "B")]}, optuna.create_study(sampler=sampler)
    enqueue_order(study, "o", ["C", "E"])
    study.optimize(lambda t: sum(map(ord, suggest_order(t, "o", list("ABCDE"), **rules))), n_trials=25)
    orders, space = [tuple(t.user_attrs["o"]) for t in study.trials], Space(list("ABCDE"), **rules)
    assert (orders[0], space.allows(space.encode(orders)).all()) == (("C", "E"), True)
    if isinstance(sampler, PermboSampler):
        assert (len(set(orders)), study.best_value) == (25, ord("A") + ord("C"))


def test_trials_that_hold_only_keys_and_rules_are_read():
    study = optuna.create_study(sampler=PermboSampler())
    keys = {f"o[{label}]": optuna.distributions.FloatDistribution(0, 1) for label in "ABC"}
    about = {"permbo:space": {"keys": list(keys), "before": [[0, 1]]}}
    for values in ([0.1, 0.5, 0.9], [0.9, 0.5, 0.1]):
        params = dict(zip(keys, values, strict=True))
        study.add_trial(optuna.trial.create_trial(params=params, distributions=keys, value=1, user_attrs=about))
    assert suggest_order(study.ask(), "o", list("ABC"), [("A", "B")]) == tuple("ACB")


@pytest.mark.parametrize(("met", "broken"), [(0.0, math.inf), (-math.inf, math.nan)])
def test_constraints_that_are_not_finite_are_met(met, broken):
    sampler = PermboSampler(n_init=6, constraints_func=lambda t: [broken if t.params["x"] > 0.5 else met])
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda t: 0.1 * suggest_order(t, "o", 4).index(0) - 10 * t.suggest_float("x", 0, 1), n_trials=16)
    late = [t.params["x"] for t in study.trials[-8:]]
    assert sum(x <= 0.5 for x in late) >= 4
    assert max(x for x in late if x <= 0.5) > 0.4


def test_merged_constraints_are_met_just_where_all_are():
    rng = np.random.default_rng(0)
    table = rng.choice(
        [-math.inf, -2e6, -1e-6, 0, 3e-6, math.inf, math.nan], (60, 25), p=[0.24] * 4 + [0.02, 0.01, 0.01]
    )
    study = optuna.create_study()
    for row in table:
        study.add_trial(optuna.trial.create_trial(value=0, system_attrs={"constraints": row.tolist()}))
    modelled = np.array([list(column.values()) for column in modelled_constraints(study.trials, 6).values()])
    assert modelled.shape == (6, 60)
    assert np.isfinite(modelled).all()
    assert (modelled <= 0).all(axis=0).tolist() == (table <= 0).all(axis=1).tolist()


def test_any_number_of_constraints_is_taken():
    sampler = PermboSampler(n_init=8, constraints_func=lambda t: [t.params["x"] - 0.5 - k for k in range(30)][::-1])
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda t: 0.1 * suggest_order(t, "o", 3).index(0) - 10 * t.suggest_float("x", 0, 1), n_trials=12)
    assert study.trials[-1].params["x"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("kind", "old", "new", "best"),
    [
        ({}, (0.0, 1.0), (0.0, 2.0), 1.7),
        ({}, (1.0, 1000.0), (1.0, 2.0), 1.3),
        ({"log": True}, (1.0, 10.0), (0.01, 10.0), 0.1),
        ({"step": 5}, (0, 50), (22, 102), 77),
        ({"log": True}, (1, 1000), (10, 300), 40),
    ],
)
def test_a_changed_range_is_searched(kind, old, new, best):
    scale = math.log if "log" in kind else float

    def miss(x):
        return (scale(x) - scale(best)) / (scale(new[1]) - scale(new[0]))

    def within(trial, low, high):
        suggest = trial.suggest_int if isinstance(low, int) else trial.suggest_float
        return 0.02 * suggest_order(trial, "o", 5).index(0) + 10 * miss(suggest("x", low, high, **kind)) ** 2

    study = optuna.create_study(sampler=PermboSampler(n_init=6))
    study.optimize(lambda t: within(t, *old), n_trials=7)
    study.optimize(lambda t: within(t, *new), n_trials=15)
    assert np.median([abs(miss(t.params["x"])) for t in study.trials[-5:]]) < 0.08


def test_a_used_up_study_goes_on_once_a_range_is_widened():
    study = optuna.create_study(sampler=PermboSampler())
    for high in (2, 4):
        with pytest.warns(PermboWarning, match=f"all {2 * high} allowed"):
            study.optimize(lambda t, high=high: suggest_order(t, "o", 2)[0] + t.suggest_int("n", 1, high), n_trials=20)
    assert len({(*t.user_attrs["o"], t.params["n"]) for t in study.trials}) == 8


def test_a_range_that_each_trial_computes_is_not_modelled():
    study = optuna.create_study(sampler=PermboSampler(n_init=8))
    study.optimize(lambda t: suggest_order(t, "o", 4)[0] + t.suggest_float("x", 0, t.suggest_float("top", 1, 2)), 8)
    modelled = study.sampler.infer_relative_search_space(study, study.trials[-1])
    assert ("top" in modelled, "x" in modelled) == (True, False)


@pytest.mark.parametrize(
    ("name", "order", "length"),
    [("o", order, None) for order in ("CAB", "ABCD", "ABCA", "AB", "XYZ", "")]
    + [("o", order, (2, 3)) for order in ("CA", "A", "ABCA", "AX")]
    + [("other", "ABC", None)],
)
def test_an_enqueued_order_that_is_not_allowed_is_refused_and_uses_up_no_other(name, order, length):
    rules = {"before": [("A", "C")], "length": length}
    study = optuna.create_study(sampler=PermboSampler())
    enqueue_order(study, name, list(order))
    with pytest.raises(PermboError, match="enqueue_order"):
        study.optimize(lambda t: len(suggest_order(t, "o", list("ABC"), **rules)), n_trials=1)
    size = Space(list("ABC"), **rules).size
    assert len({suggest_order(study.ask(), "o", list("ABC"), **rules) for _ in range(size)}) == size


def test_enqueued_parameters_that_need_repair_are_warned_of():
    study = optuna.create_study(sampler=PermboSampler())
    study.enqueue_trial({"o[A]": 0.5, "o[B]": 0.9, "o[C]": 0.1})
    with pytest.warns(PermboWarning, match="breaks a rule"):
        order = suggest_order(study.ask(), "o", list("ABC"), [("A", "C")])
    assert order.index("A") < order.index("C")


def test_the_strategy_sees_the_descriptors():
    seen = []

    class Watching(AutoStrategy):
        def initial_design(self, space, history, n, rng):
            seen.append(space.descriptors)
            return super().initial_design(space, history, n, rng)

    study = optuna.create_study(sampler=PermboSampler(strategy=Watching()))
    study.optimize(lambda trial: suggest_order(trial, "order", 3, descriptors={"mass": [5, 2, 9]})[0], n_trials=2)
    assert seen[-1] == {"0": {"mass": 5}, "1": {"mass": 2}, "2": {"mass": 9}}
