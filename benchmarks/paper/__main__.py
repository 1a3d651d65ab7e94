"""Reproduce the paper's tables and figures."""

from pathlib import Path

from benchmarks import harness
from benchmarks.paper import optimization, prediction, spacing
from benchmarks.paper.common import Setup
from benchmarks.paper.methods import versioned
from permbo import PermboError

STUDIES = {
    "weight": spacing.weight,
    "comparison": spacing.comparison,
    "pwo": prediction.pwo,
    "gp": prediction.gp,
    "bo": optimization.bo,
}


def main() -> None:
    options = harness.parser("paper", __doc__)
    options.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}; default: all")
    options.add_argument("--repetitions", type=int, help="instead of each study's own number")
    options.add_argument("--add", type=Path, metavar="FILE", help="a Python file that defines more METHODS")
    args = options.parse_args()
    if args.repetitions is not None and args.repetitions < 2:
        raise PermboError(f"{args.repetitions} repetitions give no standard error. Use 2 or more.")
    setup = Setup(args.out, args.jobs, args.quick, args.repetitions, args.add and versioned(args.add))
    for name in harness.chosen("study", args.studies, STUDIES):
        harness.publish(args.out / f"{name}.md", f"## {name}: {STUDIES[name].__doc__}\n", STUDIES[name](setup))


if __name__ == "__main__":
    harness.launch(main)
