"""Doses of optional drugs, the shares of a mixture, and a temperature that a batch shares."""

from typing import TYPE_CHECKING, Any

import numpy as np

import permbo
from benchmarks.harness import Task
from benchmarks.instances.amounts import Drugs, Mixture
from benchmarks.mixed.factors import Dosing, random_keys, regrets, tpe_study
from permbo import Space, Study

if TYPE_CHECKING:
    from optuna import Trial

_BATCH = 8
_HEAT = 20.0, 80.0
_DOSE = 0.1, 2.0
_OVEN = Space(6, factors={"heat": _HEAT, "dose": _DOSE})


def _ours(problem: Any, budget: int, seed: int) -> float:
    return permbo.minimize(problem, problem.space, budget, seed=seed).best.value or 0.0


def drugs(name: str, seed: int, budget: int) -> Task:
    """TPE picks each step's drug among those that are left, and is asked only for the doses of those it picked."""
    problem = Drugs(seed)

    def objective(trial: "Trial") -> float:
        order: list[int] = []
        for step in range(3):
            drug = trial.suggest_categorical(f"step{step}", list(range(8)))
            while drug in order:  # One that is taken passes to the next.
                drug = (drug + 1) % 8
            order.append(drug)
        doses = {f"dose{drug}": trial.suggest_float(f"dose{drug}", Drugs.LOW, Drugs.HIGH) for drug in order}
        return problem(order, **doses)

    found = {"permbo": _ours(problem, budget, seed), "without `of`": _ours(Drugs(seed, tied=False), budget, seed)}
    for method, options in {"TPE, grouped": {"group": True}, "TPE, independent": {"multivariate": False}}.items():
        study = tpe_study(seed, **{"multivariate": True, **options})
        study.optimize(objective, n_trials=budget)
        found[method] = study.best_value
    return regrets(problem, found, budget, seed)


def mixture(name: str, seed: int, budget: int) -> Task:
    """TPE's shares are exponential variables over their sum, which is uniform over all blends."""
    problem = Mixture(seed)

    def objective(trial: "Trial") -> float:
        weights = -np.log([trial.suggest_float(share, 1e-6, 1) for share in Mixture.SHARES])
        shares = dict(zip(Mixture.SHARES, weights / weights.sum(), strict=True))
        return problem(random_keys(trial, 6), **shares)

    study = tpe_study(seed)
    study.optimize(objective, n_trials=budget)
    return regrets(problem, {"permbo": _ours(problem, budget, seed), "TPE": study.best_value}, budget, seed)


def _in_batches(problem: Dosing, budget: int, seed: int, heats: list[float] | None) -> float:
    """The best value of permbo's batches, each of which has one of the `heats`, or else one that the model chose."""
    study = Study(_OVEN, seed=seed, budget=budget)
    for batch in range(budget // _BATCH):
        if heats is None:
            trials = study.ask_batch(_BATCH, shared=["heat"])
        else:
            trials = study.ask_batch(_BATCH, fixed={"heat": heats[batch]})
        for trial in trials:
            study.tell(trial, problem(trial.order, **trial.settings))
    return study.best.value or 0.0


def _tpe_in_batches(problem: Dosing, budget: int, seed: int) -> float:
    """TPE chooses the heat of each batch's first run, and the others are given that."""
    study = tpe_study(seed, constant_liar=True)
    for _ in range(budget // _BATCH):
        results = []
        heat = None
        for _ in range(_BATCH):
            if heat is not None:
                study.enqueue_trial({"heat": heat})
            trial = study.ask()
            heat = trial.suggest_float("heat", *_HEAT)
            dose = trial.suggest_float("dose", *_DOSE)
            results.append((trial, problem(random_keys(trial, 6), heat=heat, dose=dose)))
        for trial, value in results:
            study.tell(trial, value)
    return study.best_value


def oven(name: str, seed: int, budget: int) -> Task:
    """Batches of 8 runs, each batch at one heat."""
    problem = Dosing(_OVEN, seed)
    rng = np.random.default_rng([seed, 1])
    heats = rng.uniform(*_HEAT, budget // _BATCH)
    at_random = _OVEN.sample(len(heats) * _BATCH, rng)
    at_random.settings[:, 0] = np.repeat(heats, _BATCH)
    found = {
        "permbo": _in_batches(problem, budget, seed, None),
        "permbo, at random heats": _in_batches(problem, budget, seed, heats.tolist()),
        "TPE": _tpe_in_batches(problem, budget, seed),
        "random": float(problem.values(at_random).min()),
    }
    return regrets(problem, found, budget, seed)
