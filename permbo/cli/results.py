"""permbo status, recommend, export and report."""

from contextlib import suppress
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from permbo._support.progress import waiting
from permbo.cli import options
from permbo.cli.output import leaders, open_study, print_json, say, write_sheet
from permbo.cli.wording import with_flags
from permbo.errors import PermboError
from permbo.record import State, Trial
from permbo.record.trials import listed
from permbo.space import describe
from permbo.study import Study

_ENOUGH_FOR_ADVICE = 8
_FITTING = "Fitting the model"


def _summary(trial: Trial) -> dict[str, Any]:
    summary = {"trial": trial.id, "order": trial.order, "settings": trial.settings, "value": trial.value}
    if trial.main:
        summary["outcomes"] = trial.outcomes
    return summary


def _headroom(study: Study) -> dict[str, Any] | None:
    return asdict(study.analysis().headroom) if len(study.aims) == 1 else None


def _best(study: Study) -> dict[str, Any] | None:
    return _summary(study.best) if len(study.aims) == 1 and study.ranked else None


def _outlook(study: Study) -> dict[str, Any]:
    """What the model advises. A young study is not worth the wait for one."""
    with suppress(PermboError), waiting(_FITTING):
        if len(study.completed) >= _ENOUGH_FOR_ADVICE:
            return {
                "headroom": _headroom(study),
                "advice": list(map(with_flags, study.analysis().advice)),
            }
    return {"headroom": None, "advice": ["It is too early to say how much is left to gain. Go on with new runs."]}


def status(
    path: options.StudyFile,
    as_json: options.Json = False,
    brief: Annotated[bool, Option("--brief", help="Fit no model, and so give no advice.")] = False,
) -> None:
    """Count the runs, show the best so far and those pending, and say what to do next."""
    study = open_study(path)
    trials = study.trials
    counts = {state.value: sum(trial.state == state for trial in trials) for state in State}
    pending = [trial for trial in trials if trial.state == State.PENDING]
    if as_json:
        about = {"direction": study.direction, "components": study.space.labels, "before": study.space.before}
        about |= {"rules": study.space.statements, "goal": study.goal, "front": list(map(_summary, study.front))} | (
            {} if brief else _outlook(study)
        )
        print_json({**counts, "best": _best(study), "pending_trials": list(map(_summary, pending)), **about})
        return
    print(f"{path}: {study.goal} over the order of {', '.join(map(str, study.space.labels))}")
    for statement in study.space.statements:
        print(f"Rule: {statement}")
    for name, factor in study.space.factors.items():
        print(f"Factor: {name}, {factor}")
    for revision in study.revisions:
        print(f"Revised after trial {revision.trials}: {'; '.join(revision.changes)}")
    print("Runs:", ", ".join(f"{count} {state}" for state, count in counts.items() if count or state != State.EXCLUDED))
    for trial in trials:
        if trial.excluded:
            reasons = "; ".join(dict.fromkeys(filter(None, (measurement.exclusion for measurement in trial.excluded))))
            print(f"Excluded: {listed(trial.excluded)} in trial {trial.id}", f"({reasons or 'no reason given'})")
    for line in leaders(study, "Best observed"):
        print(line)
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

    study = open_study(path)
    with waiting(_FITTING):
        analysis = study.analysis()
        found, advice = analysis.ranking(n, untried=untried), analysis.advice
    numbers = [next((t.id for t in study.find(x.order, x.settings) if t.values), None) for x in found]
    if as_json:
        runs = [{"trial": number, **asdict(x)} for number, x in zip(numbers, found, strict=True)]
        print_json(
            {
                "recommended": runs,
                "best": _best(study),
                "noise": analysis.noise,
                "headroom": _headroom(study),
            }
        )
    else:
        names = [f"{name} {part}" for name in found[0].outcomes for part in ("mean", "low", "high")]
        header = [*names, "chance within limits"] if names else ["mean", "low", "high", "observed"]
        table: sheets.Table = [["trial", *sheets.run_columns(study.space), *header]]
        for number, x in zip(numbers, found, strict=True):
            figures = [*(y for estimate in x.outcomes.values() for y in astuple(estimate)), round(x.chance, 3)]
            figures = figures if names else [x.mean, x.low, x.high, x.observed]
            table.append(
                [
                    number,
                    *sheets.run_cells(study.space, x.order, x.settings),
                    *(y and float(f"{y:.6g}") for y in figures),
                ]
            )
        sheets.write(table)
    for name, modelled in analysis.modelled.items():
        say(f"{name}: {modelled.check.statement}" if name else modelled.check.statement)
    for sentence in advice:
        say(sentence)


def export(path: options.StudyFile, output: options.Output = None) -> None:
    """Write every run and its result to a sheet."""
    from permbo import sheets

    study = open_study(path)
    write_sheet(sheets.export_table(study.space, study.trials, study.outcomes, study.units), output, study)


def report(
    path: options.StudyFile,
    output: Annotated[Path, Option("-o", "--output", help="The page to write.")] = Path("report.html"),
) -> None:
    """Write one HTML page: which order to use, how sure that is, and why."""
    from permbo.report import write_report

    with waiting("Fitting the model, and drawing the plots"):
        write_report(open_study(path), output)
    say(f"Wrote {output}. Open it in a browser.")
