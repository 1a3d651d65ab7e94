"""permbo demo."""

from pathlib import Path
from typing import Annotated

from typer import Option

import permbo
from permbo._support.files import check_writable
from permbo.cli.options import Seed
from permbo.cli.output import say


def demo(
    m: Annotated[int, Option("-m", "--components", help="The number of jobs, up to 20.")] = 10,
    budget: Annotated[int, Option(help="The number of evaluations.")] = 60,
    seed: Seed = 0,
    strategy: Annotated[
        str, Option(metavar="paper|auto|both", help="The paper's loop, the default one, or both.")
    ] = "both",
    output: Annotated[Path, Option("-o", "--output", help="The convergence plot.")] = Path("permbo-demo.png"),
) -> None:
    """Watch Bayesian optimization on the paper's job-scheduling problem."""
    from permbo.problems import JobScheduling
    from permbo.report import plots

    check_writable(output)
    plots.check_format(output)
    problem, studies = JobScheduling.generate(m, seed), {}
    rows = [("true optimum", problem.optimum, problem.optimal_order)]
    for name in ("paper", "auto") if strategy == "both" else (strategy,):
        say(f'Ordering {m} jobs in {budget} evaluations with strategy "{name}"')
        studies[name] = study = permbo.minimize(problem, m, budget, seed=seed, strategy=name, progress=True)
        rows.insert(-1, (f"best by {name}", problem(study.best.order), study.best.order))
    print(f"{'':14}{'cost':>10}{'regret':>8}  order")
    for name, value, order in rows:
        print(f"{name:14}{value:10.2f}{problem.regret(value, problem.optimum):8.3f}  {' '.join(map(str, order))}")
    plots.save(plots.convergence(studies, optimum=problem.optimum), output)
    say(f"Regret is 0 at the optimum and 1 for an average order. The convergence plot is in {output}.")
