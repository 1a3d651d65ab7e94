"""The four-drug experiment of Wang, Xu and Ding (2020), replayed: 12 initial runs and 4 more, of 24 orders."""

import itertools
import os
from pathlib import Path

import permbo
from benchmarks import harness
from benchmarks.harness import Task, column
from permbo import sheets


def replay(labels: list[str], replicate: int, batch: int, seed: int) -> Task:
    """`labels` is a relabelling, and one replicate stands for the response."""
    space = permbo.Space(labels)
    sheet = sheets.read_results(Path(os.environ.get("PERMBO_DATA", ""), "oofa/four_drug.csv"), space)
    results = {tuple(r.order): r.value for r in sheet.results if r.order}
    study = permbo.Study(space, "maximize", seed=seed, n_init=12)
    for size in (12, *[batch] * (4 // batch)):
        for trial in study.ask_batch(size):
            study.tell(trial, results[trial.order][replicate])
    return {"found": max(results, key=lambda order: sum(results[order])) in [t.order for t in study.trials]}


def main() -> None:
    args = harness.parser("laboratory", __doc__).parse_args()
    relabellings = list(itertools.permutations("1234"))[: 2 if args.quick else 24]
    cases = list(itertools.product(relabellings, range(3))) * (1 if args.quick else 5)
    tasks = [
        {"labels": list(labels), "replicate": replicate, "batch": batch, "seed": seed}
        for seed, (labels, replicate) in enumerate(cases)  # A seed each, so that the replays are independent.
        for batch in (1, 4)
    ]
    rows = harness.run_all(replay, tasks, args.out / "runs.jsonl", args.jobs)
    body = [[batch, f"{(x := column(rows, 'found', batch=batch)).mean():.1%}", len(x)] for batch in (1, 4)]
    harness.publish(args.out / "laboratory.md", harness.table(["batch size", "best order run", "replays"], body))


if __name__ == "__main__":
    harness.launch(main)
