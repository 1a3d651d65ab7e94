"""The size of C programs after LLVM passes, starting from studies of other programs, and from -Oz."""

import argparse
from functools import cache

import numpy as np

import permbo
from benchmarks import harness
from benchmarks.harness import Task, column
from benchmarks.instances.compilers import OZ, Program
from permbo import PermboError, Study

PROGRAMS = ["gun.c", "enough.c", "zran.c", "fitblk.c"]

#: The evaluations from nothing, after the other programs' studies, and from -Oz.
BUDGETS = (100, 20, 60)
_QUICK_BUDGETS = (6, 6, 5)


@cache
def load(name: str) -> Program:
    return Program(name)


def from_nothing(program: str, seed: int, budget: int) -> Task:
    """The least size, and every run with its size, from which other programs start."""
    study = permbo.minimize(load(program), Program.space, budget, seed=seed)
    return {"size": study.best.value, "runs": [[trial.order, trial.value] for trial in study.trials]}


def from_others(program: str, seed: int, budget: int, earlier: list[list]) -> Task:
    """The least size after starting from earlier studies, each of which is given as its runs with their sizes."""
    studies = []
    for runs in earlier:
        study = Study(Program.space, seed=seed)
        for order, size in runs:
            study.tell(order, size)
        studies.append(study)
    return {"size": permbo.minimize(load(program), Program.space, budget, seed=seed, start=studies).best.value}


def from_oz(program: str, seed: int, budget: int) -> Task:
    """The least size with -Oz as a component and as the start."""
    return {"size": permbo.minimize(load(program), Program.space_with_oz, budget, seed=seed, start=[[OZ]]).best.value}


def _runs_of_others(rows: list[Task], task: Task) -> list[list]:
    return [row["runs"] for row in rows if row["seed"] == task["seed"] and row["program"] != task["program"]]


def _table(programs: list[str], header: list[str], references: list[float], rows: list[Task]) -> str:
    """Each program's size beside a reference, and the geometric mean of their ratios."""
    body = []
    ratios = []
    for program, reference in zip(programs, references, strict=True):
        sizes = column(rows, "size", program=program)
        ratios.append(sizes.mean() / reference)
        body.append([program, f"{reference:.1f}", harness.summary(sizes, 1), f"{ratios[-1] - 1:+.2%}"])
    body.append(["**geometric mean**", "", "", f"**{np.exp(np.log(ratios).mean()) - 1:+.2%}**"])
    return harness.table(["program", *header, "difference"], body)


def report(args: argparse.Namespace) -> str:
    """Two tables of instructions, or a line that says what is not installed."""
    programs = PROGRAMS
    seeds = args.seeds
    full, short, with_oz = BUDGETS
    if args.quick:
        programs = PROGRAMS[-2:]
        seeds = 1
        full, short, with_oz = _QUICK_BUDGETS
    try:
        experts = [float(load(program).expert()) for program in programs]
    except PermboError as error:
        return f"The programs are skipped: {error}\n"

    def tasks(budget: int) -> list[Task]:
        return [{"program": program, "seed": seed, "budget": budget} for seed in range(seeds) for program in programs]

    alone = harness.run_all(from_nothing, tasks(full), args.out / "from_nothing.jsonl", args.jobs)
    informed = [{**task, "earlier": _runs_of_others(alone, task)} for task in tasks(short)]
    after_others = harness.run_all(from_others, informed, args.out / "from_others.jsonl", args.jobs)
    after_oz = harness.run_all(from_oz, tasks(with_oz), args.out / "from_oz.jsonl", args.jobs)

    sizes_alone = [column(alone, "size", program=program).mean() for program in programs]
    parts = [
        "Instructions after starting from the other programs' studies:\n",
        _table(programs, [f"{full} from nothing", f"{short} after the others"], sizes_alone, after_others),
        "Instructions with -Oz as a component and as the start:\n",
        _table(programs, ["-Oz", f"{with_oz} from -Oz"], experts, after_oz),
    ]
    return "\n".join(parts)
