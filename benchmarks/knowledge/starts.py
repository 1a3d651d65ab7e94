"""Regret from a standard heuristic's order, and from a bad order. Each seed draws a new instance."""

import argparse
from collections.abc import Sequence
from functools import cache

import numpy as np

import permbo
from benchmarks import harness
from benchmarks.harness import Task, column
from benchmarks.instances import best_known
from benchmarks.knowledge.heuristics import KINDS
from benchmarks.peers.methods import one_plus_one
from permbo.orders import Floats, Ints, distinct_orders
from permbo.problems import Problem

CHECKPOINTS = (30, 100)
_QUICK_CHECKPOINTS = (6, 12)
_RANDOM_ORDERS = 100  # The bad start is the worst of so many.
_PEER_REPEATS = 20  # The (1+1) search costs nothing, so its luck is averaged out on each instance.


def _worst_order(problem: Problem, seed: int) -> Ints:
    orders = distinct_orders(problem.m, _RANDOM_ORDERS, np.random.default_rng(seed))
    return orders[problem.evaluate(orders).argmax()]


def _ours(problem: Problem, start: Ints | None, budget: int, seed: int) -> Floats:
    """The best value after each evaluation."""
    study = permbo.minimize(problem, problem.m, budget, seed=seed, start=start)
    values = np.array([trial.value for trial in study.trials], dtype=float)
    return np.minimum.accumulate(values)


def _peer(problem: Problem, start: Ints, budget: int, seed: int) -> Floats:
    """The best value of a (1+1) search after each evaluation."""
    values = []

    def recorded(order: Sequence[int]) -> float:
        values.append(problem(order))
        return values[-1]

    one_plus_one(recorded, problem.m, budget, seed, start=start)
    return np.minimum.accumulate(values)


@cache
def _optimum(kind: str, seed: int) -> float:
    problem, order = KINDS[kind](seed)
    return min(best_known(problem), problem(order.tolist()))


def run(kind: str, method: str, seed: int, budget: int) -> Task:
    """The regret after each evaluation: 0 at the best known order, and 1 at the mean of random ones."""
    problem, order = KINDS[kind](seed)
    if method == "one-plus-one":
        repeats = range(seed * _PEER_REPEATS, (seed + 1) * _PEER_REPEATS)
        best = np.mean([_peer(problem, order, budget, repeat) for repeat in repeats], axis=0)
    else:
        starts = {"heuristic": order, "worst": _worst_order(problem, seed), "none": None}
        best = _ours(problem, starts[method], budget, seed)
    optimum = _optimum(kind, seed)
    regret = (best - optimum) / (problem.random_mean - optimum)
    return {"regret": regret.round(5).tolist()}


def _comparison(
    rows: list[Task], kinds: list[str], method: str, rival: str, checkpoints: tuple[int, ...]
) -> list[list]:
    """For each kind and for all: the start's regret, and at each checkpoint, both methods' and their difference."""
    body = []
    for kind in [*kinds, None]:
        where = {"kind": kind} if kind else {}
        own = column(rows, "regret", method=method, **where)
        other = column(rows, "regret", method=rival, **where)
        cells = [kind or "**mean**", f"{own[:, 0].mean():.3f}"]
        for count in checkpoints:
            cells += [f"{own[:, count - 1].mean():.3f}", f"{other[:, count - 1].mean():.3f}"]
            cells.append(harness.summary(own[:, count - 1] - other[:, count - 1]))
        body.append(cells)
    return body


def _header(rival: str, checkpoints: tuple[int, ...]) -> list[str]:
    header = ["problem", "the start"]
    for count in checkpoints:
        header += [f"permbo, {count}", f"{rival}, {count}", "difference"]
    return header


def report(args: argparse.Namespace) -> str:
    """Two tables of mean regret. In brackets is the standard error of each paired difference."""
    kinds = list(KINDS)
    seeds = args.seeds
    checkpoints = CHECKPOINTS
    if args.quick:
        kinds = ["tsp-16"]
        seeds = 2
        checkpoints = _QUICK_CHECKPOINTS
    tasks = [
        {"kind": kind, "method": method, "seed": seed, "budget": checkpoints[-1]}
        for seed in range(seeds)
        for kind in kinds
        for method in ("heuristic", "one-plus-one", "worst", "none")
    ]
    rows = harness.run_all(run, tasks, args.out / "starts.jsonl", args.jobs)

    good = _comparison(rows, kinds, "heuristic", "one-plus-one", checkpoints)
    bad = _comparison(rows, kinds, "worst", "none", checkpoints)
    parts = [
        "Regret from NEH, the nearest neighbour or the earliest due date, beside a (1+1) search from there:\n",
        harness.table(_header("(1+1)", checkpoints), good),
        f"Regret from the worst of {_RANDOM_ORDERS} random orders, beside no start:\n",
        harness.table(_header("no start", checkpoints), bad),
    ]
    return "\n".join(parts)
