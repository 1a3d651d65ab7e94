"""The report: one HTML page that needs no other file, and runs no script."""

import os
from pathlib import Path
from typing import Any

import jinja2

from permbo._support.files import check_writable, write_bytes
from permbo._support.flags import with_flags
from permbo.analysis import Recommendation, Suspect
from permbo.analysis.findings import NOTHING_CLEAR
from permbo.errors import Action, Keyword, PermboError, worded
from permbo.report import plots
from permbo.report.sections import Plot, Section
from permbo.study import Study

_RUNS_RANKED = 5
_RUNS_RANKED_ON_A_FRONT = 8
_DOCTYPE = b"<!doctype html"


def in_plain_words(named: Keyword | Action) -> str:
    """A keyword or an action for a reader who may use any face of permbo, or none."""
    if isinstance(named, Action) or named.value in (None, True):
        return f'"{named.name.replace("_", " ")}"'
    return f"{named.value} {named.name}"


def _number(value: float | None) -> str:
    """A measured value as text, which is empty if there is none."""
    if value is None:
        return ""
    return f"{value:.7g}"


def _words(text: Any) -> str:
    return worded(text, in_plain_words)


FILTERS = {"number": _number, "words": _words, "commands": with_flags}
TEMPLATES = jinja2.PackageLoader("permbo.report")


def _best_so_far(study: Study, suspects: list[Suspect]) -> list[Plot]:
    """The plot of the results in turn, if there is one aim and some run that is no suspect counts."""
    in_doubt = {suspect.trial for suspect in suspects if suspect.outcome == study.aims[0].name}
    believed = [trial for trial in study.ranked if trial.id not in in_doubt]
    if len(study.aims) > 1 or not believed:
        return []
    caption = f"The best value observed is {_number(believed[0].value)}, in trial {believed[0].id}."
    if in_doubt:
        caption = f"Trials with a suspect result are left out. Of the others, trial {believed[0].id} is the best."
    return [Plot.of("Best so far", plots.convergence(study, without=in_doubt), caption)]


def _without_a_model(study: Study, reason: str) -> dict[str, Any]:
    suspects = study.gross_suspects
    return {"no_model": reason, "suspects": suspects, "overview": _best_so_far(study, suspects)}


def _front(study: Study) -> list[Plot]:
    """The plot of the runs in pairs of outcomes, if two outcomes have a model."""
    if len(study.analysis().modelled) < 2:
        return []
    caption = "Each run as the models see it. Filled points are within the limits and beaten by no other run."
    return [Plot.of("The front", plots.front(study), f"{caption} They have 95% intervals.")]


def _close_rivals(ranking: list[Recommendation]) -> int:
    """The number of runners-up whose interval overlaps the leader's. With named outcomes, one interval cannot tell."""
    best, *others = ranking
    if best.outcomes:
        return 0
    return sum(run.low <= best.high and best.low <= run.high for run in others)


def findings(study: Study) -> dict[str, Any]:
    """The variables of findings.html, which is the body of the report and of the page's view of a study."""
    variables = {"study": study, "space": study.space}
    if not study.completed:
        return variables | _without_a_model(study, "No allowed run has a result yet.")
    several_aims = len(study.aims) > 1
    try:
        analysis = study.analysis()
        ranking = analysis.ranking(_RUNS_RANKED_ON_A_FRONT if several_aims else _RUNS_RANKED)
    except PermboError as error:
        return variables | _without_a_model(study, error.message)

    advice = analysis.advice_on_runs
    return variables | {
        "analysis": analysis,
        "suspects": analysis.suspects,
        "overview": _best_so_far(study, analysis.suspects),
        "ranking": ranking,
        "close_rivals": _close_rivals(ranking),
        "several_aims": several_aims,
        "limited": any(outcome.is_limited for outcome in study.all_outcomes),
        "nothing_clear": NOTHING_CLEAR,
        "advice": advice,
        "hardly_tried": [gap for gap in analysis.hardly_tried if gap not in advice],
        "front": _front(study),
        "sections": [Section.of(study, name) for name in analysis.modelled],
    }


def render_report(study: Study) -> str:
    """The report on a study, as the text of an HTML page."""
    environment = jinja2.Environment(loader=TEMPLATES, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(FILTERS)
    space = study.space
    return environment.get_template("report.html").render(
        title=study.path.stem if study.path else "Study",
        trials=[(trial, space.objections_to(*trial.run)) for trial in study.trials],
        **findings(study),
    )


def _is_safe_to_replace(path: Path) -> bool:
    """Whether there is no such file, or it is empty, or it is a web page by its name or by how it begins."""
    if not path.is_file() or path.suffix.lower() in (".html", ".htm"):
        return True
    with path.open("rb") as file:
        beginning = file.read(len(_DOCTYPE))
    return _DOCTYPE.startswith(beginning.lower())


def write_report(study: Study, path: str | os.PathLike[str]) -> None:
    """Write the report, but not over a study, or over any other file that is no web page."""
    path = Path(path)
    check_writable(path)
    if not _is_safe_to_replace(path):
        raise PermboError(f"{path} exists and is no web page, so it is not overwritten.", "End the name in .html.")
    write_bytes(path, render_report(study).encode())
