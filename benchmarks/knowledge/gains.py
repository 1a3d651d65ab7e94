"""Whether the interval of the gain over the baseline holds the true gain, in four batches of 8 runs."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks import harness
from benchmarks.harness import Task, column
from benchmarks.instances import varied
from permbo import Study, problems
from permbo.orders import random_orders

_KINDS: list[Callable[[int, int], problems.Problem]] = [
    problems.LinearOrdering.generate,
    problems.JobScheduling.generate,
    problems.FlowShop.generate,
    partial(varied.Generated, varied.setups),
    partial(varied.Generated, varied.assignment),
]
_SIZES = 6, 10
_NOISES = 0.0, 0.3, 0.7  # In standard deviations between orders.
_BATCHES = 4
_BATCH = 8
_GOOD_AMONG = 30  # Half of the baselines are the best of so many random orders, and the others are random.
_ROUNDING = 1e-9


def run(kind: int, seed: int, noise: float) -> Task:
    """The error of the estimated gain in standard deviations, and whether its interval held. NaN if none is given."""
    m = _SIZES[seed % 2]
    problem = _KINDS[kind](m, seed)
    rng = np.random.default_rng(seed)
    orders = random_orders(m, 300, rng)
    values = problem.evaluate(orders)
    is_good = seed // 2 % 2 == 1
    start = orders[values[:_GOOD_AMONG].argmin() if is_good else 0].tolist()

    study = Study(m, seed=seed, start=[start])
    for _ in range(_BATCHES):
        for trial in study.ask_batch(_BATCH):
            study.tell(trial, problem(trial.order) + noise * values.std() * rng.normal())
    gain = study.analysis().gain
    if gain is None:
        return {"error": np.nan, "held": np.nan}
    truth = problem(start) - problem(study.recommend().order)
    held = gain.low - _ROUNDING <= truth <= gain.high + _ROUNDING
    return {"error": (gain.mean - truth) / values.std(), "held": float(held)}


def report(args: argparse.Namespace) -> str:
    """A table with a row for each level of noise."""
    seeds = 1 if args.quick else args.seeds
    kinds = 1 if args.quick else len(_KINDS)
    tasks = [
        {"kind": k, "seed": seed, "noise": noise} for seed in range(seeds) for k in range(kinds) for noise in _NOISES
    ]
    rows = harness.run_all(run, tasks, args.out / "gains.jsonl", args.jobs)

    body = []
    for noise in _NOISES:
        held = column(rows, "held", noise=noise)
        given = ~np.isnan(held)
        errors = column(rows, "error", noise=noise)[given]
        body.append([noise, f"{held[given].sum():.0f} of {given.sum()}", harness.summary(errors, 2)])
    return harness.table(["noise", "interval holds the true gain", "the mean overstates it by"], body)
