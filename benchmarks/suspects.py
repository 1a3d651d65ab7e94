"""What one wrong number costs, how often it is named, and how often a sound study is accused.

Each study has four batches of 8 noisy yields, which are to be high. The wrong number is told in the course of the
study, so it misleads the search as well as the advice.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks import harness
from benchmarks.harness import Task, column
from benchmarks.instances import simulated, varied
from permbo import Space, Study, problems

_BATCHES = 4
_MEAN_YIELD = 55.0
_SD_OF_YIELDS = 8.0

#: How each case changes a yield, and in how many runs. None stands for a run that is never made.
CASES: dict[str, tuple[Callable[[float], float] | None, int]] = {
    "clean": (None, 0),
    "one run never made": (None, 1),
    "ten times too large": (lambda value: 10 * value, 1),
    "4 sd too good": (lambda value: value + 4 * _SD_OF_YIELDS, 1),
    "ten times too small": (lambda value: value / 10, 1),
    "three ten times too large": (lambda value: 10 * value, 3),
    "two 4 sd too good": (lambda value: value + 4 * _SD_OF_YIELDS, 2),
}
_OTHER_TRUTHS: list[Callable[[int], problems.Problem]] = [
    lambda seed: problems.TSP.generate(7, seed),
    lambda seed: problems.QAP.generate(7, seed),
    lambda seed: problems.FlowShop.generate(7, seed),
    lambda seed: varied.Generated(varied.setups, 7, seed),
]


def _truth(truths: str, seed: int) -> dict[Any, float]:
    """The loss of every order, with mean 0 and standard deviation 1."""
    if truths == "laboratory":
        return simulated.truth(seed)
    listing = Space(7).listing
    assert listing
    values = _OTHER_TRUTHS[seed % len(_OTHER_TRUTHS)](seed).values(listing.orders)
    return dict(zip(map(tuple, listing.orders.tolist()), (values - values.mean()) / values.std(), strict=True))


def spoilt(case: str, truths: str, seed: int) -> Task:
    """One study. Its regret is the share of the way from the best order to an average one."""
    change, count = CASES[case]
    true = _truth(truths, seed)
    rng = np.random.default_rng([seed, 4])
    wrong = set((1 + rng.permutation(_BATCHES * simulated.BATCH)[:count]).tolist())

    study = Study(len(next(iter(true))), "maximize", seed=seed)
    with warnings.catch_warnings(record=True, action="always") as warned:
        for _ in range(_BATCHES):
            for trial in study.ask_batch(simulated.BATCH):
                value = _MEAN_YIELD - _SD_OF_YIELDS * (true[trial.order] + simulated.NOISE * rng.normal())
                if trial.id not in wrong:
                    study.tell(trial, value)
                elif change is None:
                    study.abandon(trial)
                else:
                    study.tell(trial, change(value))

    named = {suspect.trial for suspect in study.analysis().suspects}
    least = min(true.values())
    return {
        "regret": (true[study.recommend().order] - least) / -least,
        "named": wrong <= named,
        "accused": bool(named - wrong),
        "warned": any("suspect" in str(warning.message) for warning in warned or ()),
    }


def main() -> None:
    options = harness.parser("suspects", __doc__)
    options.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; default: all")
    options.add_argument("--truths", choices=["laboratory", "others"], default="laboratory")
    options.add_argument("--seeds", type=int, default=200)
    options.add_argument("--first-seed", type=int, default=0)
    args = options.parse_args()
    cases = harness.chosen("case", args.cases, CASES)
    seeds = range(args.first_seed, args.first_seed + (1 if args.quick else args.seeds))
    tasks = [{"case": case, "truths": args.truths, "seed": seed} for case in ["clean", *cases] for seed in seeds]
    tasks = [task for index, task in enumerate(tasks) if task not in tasks[:index]]
    rows = harness.run_all(spoilt, tasks, args.out / "runs.jsonl", args.jobs)

    body = []
    for case in cases:
        regrets = column(rows, "regret", case=case)
        costs = regrets - column(rows, "regret", case="clean")
        named, warned, accused = (
            f"{column(rows, key, case=case).mean():.1%}" for key in ("named", "warned", "accused")
        )
        change, _ = CASES[case]
        if change is None:
            named = "-"
        body.append([case, harness.summary(regrets), harness.summary(costs), named, warned, accused])
    header = ["results", "regret of recommend", "cost", "all named", "tell warns", "a sound result is suspect"]
    harness.publish(args.out / f"{args.truths}.md", harness.table(header, body))


if __name__ == "__main__":
    harness.launch(main)
