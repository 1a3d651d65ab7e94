"""permbo status, recommend, export and report."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from permbo.cli import options
from permbo.cli.output import check_output, check_sheet_output, print_json, say, write_sheet
from permbo.cli.wording import with_flags
from permbo.errors import FitError, PermboError
from permbo.record import State, Trial
from permbo.space import describe
from permbo.study import Study

_ENOUGH_FOR_ADVICE = 8


def _summary(trial: Trial) -> dict[str, Any]:
    return {"trial": trial.id, "order": trial.order, "settings": trial.settings, "value": trial.value}


def _outlook(study: Study) -> dict[str, Any]:
    """What the model advises. A young study is not worth the wait for one."""
    with suppress(FitError):
        if len(study.ranked) >= _ENOUGH_FOR_ADVICE:
            return {
                "headroom": asdict(study.analysis().headroom),
                "advice": list(map(with_flags, study.analysis().advice)),
            }
    return {"headroom": None, "advice": ["It is too early to say how much is left to gain. Go on with new runs."]}


def status(
    path: options.StudyFile,
    as_json: options.Json = False,
    brief: Annotated[bool, Option("--brief", help="Fit no model, and so give no advice.")] = False,
) -> None:
    """Count the runs, show the best so far and those pending, and say what to do next."""
    study = Study.open(path)
    trials, best = study.trials, next(iter(study.ranked), None)
    counts = {state.value: sum(trial.state == state for trial in trials) for state in State}
    pending = [trial for trial in trials if trial.state == State.PENDING]
    if as_json:
        about = {"direction": study.direction, "components": study.space.labels, "before": study.space.before}
        about |= {"rules": study.space.statements} | ({} if brief else _outlook(study))
        print_json({**counts, "best": best and _summary(best), "pending_trials": list(map(_summary, pending)), **about})
        return
    print(f"{path}: {study.direction} over the order of {', '.join(map(str, study.space.labels))}")
    for statement in study.space.statements:
        print(f"Rule: {statement}")
    for name, factor in study.space.factors.items():
        print(f"Factor: {name}, {factor}")
    for revision in study.revisions:
        print(f"Revised after trial {revision.trials}: {'; '.join(revision.changes)}")
    print("Runs:", ", ".join(f"{count} {state}" for state, count in counts.items()))
    if best:
        print(f"Best observed: {best.value:.6g} in trial {best.id}, {describe(best.order, best.settings)}")
    for trial in pending:
        print(f"Pending: trial {trial.id}, {describe(trial.order, trial.settings)}")
    for sentence in () if brief else _outlook(study)["advice"]:
        print(sentence)


def recommend(
    path: options.StudyFile,
    n: Annotated[int, Option("-n", help="How many orders to list.")] = 3,
    untried: Annotated[bool, Option("--untried", help="Consider orders that were never run, too.")] = False,
    as_json: options.Json = False,
) -> None:
    """List the best orders by the model's mean, with 95% intervals."""
    from permbo import sheets

    study = Study.open(path)
    analysis = study.analysis()
    found = analysis.ranking(n, untried=untried)
    numbers = [next((t.id for t in study.find(x.order, x.settings) if t.values), None) for x in found]
    if as_json:
        listed = [{"trial": number, **asdict(x)} for number, x in zip(numbers, found, strict=True)]
        print_json(
            {
                "recommended": listed,
                "best": _summary(study.best),
                "noise": analysis.noise,
                "headroom": asdict(analysis.headroom),
            }
        )
    else:
        rows = [
            [
                *sheets.run_cells(study.space, x.order, x.settings),
                *(y and float(f"{y:.6g}") for y in (x.mean, x.low, x.high, x.observed)),
            ]
            for x in found
        ]
        rows = [[number, *row] for number, row in zip(numbers, rows, strict=True)]
        sheets.write([["trial", *sheets.run_columns(study.space), "mean", "low", "high", "observed"], *rows])
    say("\n".join([analysis.check.statement, *analysis.advice]))


def export(path: options.StudyFile, output: options.Output = None) -> None:
    """Write every run and its result to a sheet."""
    from permbo import sheets

    study = Study.open(path)
    check_sheet_output(output, study)
    write_sheet(sheets.export_table(study.space, study.trials), output)


def report(
    path: options.StudyFile,
    output: Annotated[Path, Option("-o", "--output", help="The page to write.")] = Path("report.html"),
) -> None:
    """Write one HTML page: which order to use, how sure that is, and why."""
    from permbo.report import write_report

    check_output(output)
    if output.is_file() and output.suffix.lower() not in (".html", ".htm"):
        raise PermboError(f"{output} exists and is no web page, so it is not overwritten. End the name in .html.")
    write_report(Study.open(path), output)
    say(f"Wrote {output}. Open it in a browser.")
