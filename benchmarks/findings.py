"""Whether the findings are true, and name what matters, in the simulated laboratory: four batches of 8 runs.

The two parts on descriptors count only the statements that speak of one.
"""

import itertools
import time
from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks import harness
from benchmarks.harness import Task, column
from benchmarks.instances import simulated, tendencies
from permbo import Result, Space, Study, problems
from permbo.analysis.findings import Finding

_BATCHES = 4
_RUNS_FOR_TRUTH = 3000  # Where the runs are too many to list.

#: The true result of an order, given its settings as keywords.
Truth = Callable[..., float]


class Case(NamedTuple):
    """A space and a true response that is to be minimized, with the statement that a person would make of it."""

    space: Space
    truth: Truth
    expected: tuple[Any, ...] = ()
    day_shift: float = 0.0


def _before(order: Any, a: Any, b: Any) -> bool:
    return a in order and b in order and order.index(a) < order.index(b)


def _straight_before(order: Any, a: Any, b: Any) -> bool:
    return (a, b) in itertools.pairwise(order)


_TESTS: dict[str, Callable[..., bool]] = {
    "before": _before,
    "straight before": _straight_before,
    "first": lambda order, a: order[0] == a,
    "last": lambda order, a: order[-1] == a,
    "step": lambda order, a, step: order[step - 1 : step] == (a,),
}


def case(name: str, seed: int) -> Case:
    """The problem of one kind for one seed. A planted effect is 2, beside noise of 0.3."""
    if name in tendencies.PROBLEMS:
        return Case(*tendencies.problem(name, seed))
    a, b, c, d = np.random.default_rng([seed, 4]).permutation(6)[:4].tolist()
    six = simulated.SPACE
    if name in ("laboratory", "laboratory, each day shifts"):
        return Case(six, simulated.truth(seed).__getitem__, day_shift=float(name != "laboratory"))
    with_factors = Space(6, factors={"dose": (0.0, 2.0), "solvent": ["water", "DMSO", "THF"]})
    cases = {
        "no effect": Case(six, lambda x: 0.0),
        "only the day matters": Case(six, lambda x: 0.0, day_shift=1.0),
        "no effect, 12 components": Case(Space(12), lambda x: 0.0),
        "no effect, with factors": Case(with_factors, lambda x, **_: 0.0),
        "only a dose matters": Case(with_factors, lambda x, dose, solvent: 2 * (dose - 1.2) ** 2),
        "before": Case(six, lambda x: -2.0 * _before(x, a, b), ("before", a, b)),
        "the lesser of two pairs": Case(six, lambda x: -2.0 * _before(x, a, b) - _before(x, c, d), ("before", c, d)),
        "straight before": Case(six, lambda x: -2.0 * _straight_before(x, a, b), ("straight before", a, b)),
        "last": Case(six, lambda x: -2.0 * (x[-1] == a), ("last", a)),
        "present": Case(Space(6, length=3), lambda x: -2.0 * (a in x) - _before(x, b, c), ("present", a)),
        "before, in sequences": Case(Space(6, length=(3, 5)), lambda x: -2.0 * _before(x, a, b), ("before", a, b)),
        "a dose": Case(
            with_factors,
            lambda x, dose, solvent: 2 * (dose - 1.2) ** 2 - (solvent == "THF") - _before(x, a, b),
            ("range", "dose"),
        ),
    }
    return cases[name]


def simulate(problem: Case, seed: int) -> Study:
    """A study of the problem after four batches, each on a day of its own."""
    rng = np.random.default_rng([seed, 1])
    study = Study(problem.space, seed=seed)
    for _ in range(_BATCHES):
        shift = problem.day_shift * rng.normal()
        for trial in study.ask_batch(simulated.BATCH):
            study.tell(trial, problem.truth(trial.order, **trial.settings) + shift + simulated.NOISE * rng.normal())
    return study


def follows(kind: str, subjects: tuple[Any, ...], order: Any, settings: dict[str, Any]) -> bool | None:
    """Whether a run follows a statement, or None if the statement does not bear on it."""
    if kind == "range":
        name, low, high = subjects
        return bool(low <= settings[name] <= high)
    if kind == "choice":
        return settings[subjects[0]] in subjects[1:]
    if kind in ("present", "absent"):
        return (subjects[0] in order) == (kind == "present")

    plain_kind = kind.removeprefix("not ")
    components = subjects[:1] if plain_kind == "step" else subjects
    if not set(components) <= set(order):
        return None
    return _TESTS[plain_kind](order, *subjects) == (kind == plain_kind)


def true_gains(problem: Case) -> Callable[[str, tuple[Any, ...]], float]:
    """A function that gives the true gain from following a statement, by brute force."""
    space = problem.space
    runs = space.decode(space.listing or space.sample(_RUNS_FOR_TRUTH, np.random.default_rng(0)))
    values = np.array([problem.truth(order, **settings) for order, settings in runs])

    def gain(kind: str, subjects: tuple[Any, ...]) -> float:
        if kind in tendencies.KINDS:
            sides = tendencies.sides(kind, subjects, space, [order for order, _ in runs])
        else:
            sides = [follows(kind, subjects, *run) for run in runs]
        followed = values[[side is True for side in sides]]
        not_followed = values[[side is False for side in sides]]
        return float(not_followed.mean() - followed.mean())

    return gain


def judge(problem: Case, findings: list[Finding]) -> Task:
    """The findings beside the truth. A statement is wrong if following it gains nothing."""
    gain = true_gains(problem)
    expected = problem.expected
    if not expected:
        pair_gains = {pair: gain("before", pair) for pair in itertools.combinations(problem.space.labels, 2)}
        a, b = max(pair_gains, key=lambda pair: abs(pair_gains[pair]))
        expected = ("before", a, b) if pair_gains[a, b] > 0 else ("before", b, a)
    gains = [gain(finding.kind, finding.subjects) for finding in findings]
    return {
        "statements": len(findings),
        "wrong": sum(true <= 1e-9 for true in gains),
        "covered": sum(x.low <= true <= x.high for x, true in zip(findings, gains, strict=True)),
        "named": any((x.kind, *x.subjects)[: len(expected)] == expected for x in findings),
    }


def run(name: str, seed: int) -> Task:
    problem = case(name, seed)
    findings = simulate(problem, seed).analysis().findings
    if name in tendencies.PROBLEMS:
        on_descriptors = [finding for finding in findings if finding.kind in tendencies.KINDS]
        useless = sum(finding.subjects[0].startswith(tendencies.USELESS) for finding in on_descriptors)
        if not problem.expected:
            return {"statements": useless}
        return judge(problem, on_descriptors) | {"useless": useless}
    if name in _WITHOUT_AN_EFFECT:
        is_on_the_dose = [name == "only a dose matters" and x.subjects[0] == "dose" for x in findings]
        return {"statements": is_on_the_dose.count(False)}
    return judge(problem, findings)


def seconds_at(m: int, n: int) -> float:
    """How long the findings take for n random runs of a flow shop with m jobs, once the model is fitted."""
    problem = problems.FlowShop.generate(m, 0)
    rng = np.random.default_rng(0)
    orders = [rng.permutation(m).tolist() for _ in range(n)]
    study = Study(m)
    study.tell_all(Result(problem(order), order=order) for order in orders)
    analysis = study.analysis()
    start = time.perf_counter()
    len(analysis.findings)
    return time.perf_counter() - start


_GROUPS = {
    "targets": ["laboratory", "no effect"],
    "nulls": ["only the day matters", "no effect, 12 components", "no effect, with factors", "only a dose matters"],
    "planted": [
        "laboratory, each day shifts",
        "before",
        "the lesser of two pairs",
        "straight before",
        "last",
        "present",
        "before, in sequences",
        "a dose",
    ],
    "useless-descriptors": list(tendencies.WITH_USELESS_ONES),
    "descriptors": list(tendencies.WITH_TRUE_ONES),
}
_WITHOUT_AN_EFFECT = "no effect", *_GROUPS["nulls"], *_GROUPS["useless-descriptors"]
_HEADINGS = ["truth", "studies", "state any", "statements each", "wrong sign", "interval covers", "names the expected"]


def _row(name: str, args: Namespace) -> list[Any]:
    seeds = range(args.first_seed, args.first_seed + (1 if args.quick else args.seeds))
    rows = harness.run_all(run, [{"name": name, "seed": seed} for seed in seeds], args.out / "runs.jsonl", args.jobs)
    statements = column(rows, "statements")
    counts = [name, len(rows), f"{np.mean(statements > 0):.0%}", f"{statements.mean():.1f}"]
    if name in _WITHOUT_AN_EFFECT:
        return [*counts, "-", "-", "-"]
    shares = [column(rows, key).sum() / max(statements.sum(), 1) for key in ("wrong", "covered")]
    cells = [*counts, *(f"{share:.1%}" for share in shares), f"{column(rows, 'named').mean():.0%}"]
    if name in tendencies.WITH_TRUE_ONES:
        cells.append(f"{np.mean(column(rows, 'useless') > 0):.0%}")
    return cells


def main() -> None:
    parts = [*_GROUPS, "speed"]
    options = harness.parser("findings", __doc__)
    options.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; default: all")
    options.add_argument("--seeds", type=int, default=100)
    options.add_argument("--first-seed", type=int, default=1000)
    args = options.parse_args()
    for part in harness.chosen("part", args.parts, parts):
        if part == "speed":
            sizes = [(6, 32)] if args.quick else [(12, 500), (200, 200)]
            body = [[m, n, f"{seconds_at(m, n):.2f}"] for m, n in sizes]
            table = harness.table(["components", "results", "seconds"], body)
        else:
            headings = [*_HEADINGS, "names a useless one"] if part == "descriptors" else _HEADINGS
            table = harness.table(headings, [_row(name, args) for name in _GROUPS[part]])
        harness.publish(args.out / f"{part}.md", table)


if __name__ == "__main__":
    harness.launch(main)
