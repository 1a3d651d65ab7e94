"""What the five studies share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks import harness
from benchmarks.harness import Task
from benchmarks.paper.methods import BUILT_IN, added


@dataclass(frozen=True)
class Setup:
    out: Path
    jobs: int
    quick: bool
    repetitions: int | None
    source: str | None

    def methods(self, *names: str, strategies: bool = False) -> list[str]:
        """A study's own methods, and any that were added."""
        return [*names, *(name for name, x in added(self.source).items() if x.design or strategies)]

    def run(self, function: Callable[..., Task], name: str, settings: Iterable[Task], repetitions: int) -> list[Task]:
        """`function` at each setting and seed. The same seed gives every method the same problem."""
        settings = [
            {**x, "source": self.source} if "method" in x and x["method"] not in BUILT_IN else x for x in settings
        ]
        seeds = range(self.repetitions or (2 if self.quick else repetitions))
        tasks = [{**setting, "seed": seed} for seed in seeds for setting in settings]
        return harness.run_all(function, tasks, self.out / f"{name}.jsonl", self.jobs)

    def save(self, figure: Figure, name: str) -> None:
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False)
        figure.savefig(self.out / f"{name}.png", dpi=90)


def grid(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(max(3.6 * columns, 10), (3.6 if rows == 1 else 2.3) * rows + 0.4), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def against_fsa(
    rows: list[Task], field: str, methods: Sequence[str], cells: dict[str, Task], published: dict[str, Sequence[str]]
) -> str:
    """A table of means, and one of each method's paired difference from FSA-KD."""

    def values(method: str, where: Task) -> np.ndarray:
        return harness.column(rows, field, method=method, **where)

    means = [[method, *(harness.summary(values(method, x)) for x in cells.values())] for method in methods]
    means += [[f"paper: {method}", *figures[: len(cells)]] for method, figures in published.items()]
    differences = [
        [method, *(harness.summary(values(method, x) - values("FSA-KD", x)) for x in cells.values())]
        for method in methods
        if method != "FSA-KD"
    ]
    return harness.table(["method", *cells], means) + "\n" + harness.table(["less FSA-KD, paired", *cells], differences)
