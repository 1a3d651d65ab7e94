"""Regret and step time with true descriptors, with useless ones, and with none."""

import argparse
import time
from collections.abc import Sequence
from functools import cache

import numpy as np

import permbo
from benchmarks import harness
from benchmarks.harness import Task, column
from benchmarks.instances import public_descriptors, suites
from benchmarks.instances.described import KINDS, Described

CHECKPOINTS = (30, 100)
_QUICK_CHECKPOINTS = (6, 14)
_USELESS_DESCRIPTORS = 4
#: Further problems on which useless descriptors are tried.
_OTHER_KINDS = ("qap-plane-12", "flowshop-20x5", "ordering-30", "few-pairs-25")


@cache
def _problem(kind: str, seed: int) -> Described:
    """A generated problem is drawn anew for each seed."""
    if kind in KINDS:
        return KINDS[kind](np.random.default_rng(seed))
    if kind in public_descriptors.NAMES:
        return public_descriptors.described(kind)
    instance = suites.load(kind, seed)
    no_descriptors = np.empty((instance.problem.m, 0))
    return Described(instance.problem.evaluate, no_descriptors, known_optimum=instance.optimum)


def run(kind: str, given: str, seed: int, budget: int) -> Task:
    """The regret after each evaluation, and the processor's time for all of them."""
    problem = _problem(kind, seed)
    useless = np.random.default_rng([seed, 1]).random((problem.m, _USELESS_DESCRIPTORS))
    descriptors = {"true": problem.table, "useless": useless, "none": None}[given]
    space = permbo.Space(problem.m, length=problem.length, descriptors=descriptors)

    began = time.process_time()
    study = permbo.minimize(problem, space, budget, seed=seed)
    seconds = time.process_time() - began
    regrets = [problem.regret(problem(trial.order)) for trial in study.trials]
    return {"regret": np.minimum.accumulate(regrets).round(5).tolist(), "processor": seconds}


def _comparison(rows: list[Task], kinds: Sequence[str], given: str, checkpoints: Sequence[int]) -> str:
    """A table with a row for each kind and one for their mean, of some descriptors beside none."""
    header = ["problem"]
    for count in checkpoints:
        header += [f"with, {count}", f"without, {count}", "difference"]
    header.append("step time, with / without")

    body = []
    for title, members in [*((kind, [kind]) for kind in kinds), ("**mean**", kinds)]:
        own = [row for row in rows if row["kind"] in members]
        cells = [title]
        for count in checkpoints:
            with_them = column(own, "regret", given=given, budget=count)[:, -1]
            without = column(own, "regret", given="none", budget=count)[:, -1]
            cells += [f"{with_them.mean():.3f}", f"{without.mean():.3f}", harness.summary(with_them - without)]
        # The median leaves out the runs that waited for compilation.
        ratios = column(own, "processor", given=given) / column(own, "processor", given="none")
        cells.append(f"{np.median(ratios):.2f}")
        body.append(cells)
    return harness.table(header, body)


def report(args: argparse.Namespace) -> str:
    """Three tables of mean regret. In brackets is the standard error of each paired difference."""
    generated = list(KINDS)
    public = [name for name in public_descriptors.NAMES if suites.available(name)]
    others = list(_OTHER_KINDS)
    seeds = args.seeds
    checkpoints = CHECKPOINTS
    if args.quick:
        generated = ["paints"]
        public = []
        others = []
        seeds = 2
        checkpoints = _QUICK_CHECKPOINTS

    cases = [(kind, given) for kind in generated for given in ("true", "useless", "none")]
    cases += [(kind, given) for kind in public for given in ("true", "none")]
    cases += [(kind, given) for kind in others for given in ("useless", "none")]
    # Each checkpoint is a study of its own, since a small budget shortens a long initial design.
    tasks = [
        {"kind": kind, "given": given, "seed": seed, "budget": budget}
        for budget in checkpoints
        for seed in range(seeds)
        for kind, given in cases
    ]
    rows = harness.run_all(run, tasks, args.out / "descriptors.jsonl", args.jobs)

    parts = ["Regret with true descriptors:\n", _comparison(rows, generated, "true", checkpoints)]
    if public:
        parts += [
            "Public instances, with their coordinates or times:\n",
            _comparison(rows, public, "true", checkpoints),
        ]
    parts.append(f"Regret with {_USELESS_DESCRIPTORS} random numbers as descriptors:\n")
    parts.append(_comparison(rows, generated + others, "useless", checkpoints))
    return "\n".join(parts)
