"""The size of real programs and circuits after 100 evaluations, beside peers and the expert's pipeline."""

from functools import cache

import numpy as np

from benchmarks import harness
from benchmarks.harness import Task, column
from benchmarks.instances.compilers import Circuit, Program
from benchmarks.sequences import METHODS, best_found

SUBJECTS = ["gun.c", "enough.c", "zran.c", "router", "int2float"]


@cache
def load(name: str) -> Program | Circuit:
    return Program(name) if name.endswith(".c") else Circuit(name)


def run(subject: str, method: str, seed: int, budget: int) -> Task:
    return {"size": best_found(method, load(subject), load(subject).space, budget, seed)}


def main() -> None:
    options = harness.parser("programs", __doc__)
    options.add_argument("--subjects", nargs="+", default=SUBJECTS, help="zlib's examples, or circuits in epfl/")
    options.add_argument("--methods", nargs="+", help=", ".join(METHODS))
    options.add_argument("--seeds", type=int, default=10)
    args = options.parse_args()
    methods = harness.chosen("method", args.methods, METHODS)
    names, seeds, budget = (args.subjects[:1], 1, 12) if args.quick else (args.subjects, args.seeds, 100)
    experts = np.array([load(name).expert() for name in names])
    tasks = [
        {"subject": x, "method": m, "seed": s, "budget": budget} for s in range(seeds) for x in names for m in methods
    ]
    rows = harness.run_all(run, tasks, args.out / "runs.jsonl", args.jobs)
    sizes = np.array([[column(rows, "size", subject=name, method=m) for m in methods] for name in names])
    body = [
        [name, expert, *(harness.summary(x, 1) for x in row)]
        for name, expert, row in zip(names, experts, sizes, strict=True)
    ]
    means = np.exp(np.log(np.column_stack([experts, sizes.mean(axis=2)])).mean(axis=0))
    body.append([f"geometric mean, against {methods[0]}", *(f"{x / means[1] - 1:+.2%}" for x in means)])
    harness.publish(args.out / "programs.md", harness.table(["", "expert", *methods], body))


if __name__ == "__main__":
    harness.launch(main)
