"""The report: one HTML page that needs no other file, and runs no script."""

import base64
import io
import math
import os
import threading
import warnings
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from permbo._support.files import check_writable, write_bytes
from permbo.errors import Action, Keyword, PermboError, worded
from permbo.models.classical.choosing import estimable
from permbo.models.classical.data import Data
from permbo.models.classical.fit import Fit
from permbo.report import plots
from permbo.study import Study

_DRAWING = threading.Lock()  # matplotlib's settings are shared between threads.
_MEANINGS = {
    "precedence": "which components come before which",
    "shift": "how early or late each component comes",
    "position": "the exact position of each component",
    "ends": "which components come first or last",
    "adjacency": "which components come right next to each other",
    "gap": "how many steps lie between components",
    "presence": "which components are present",
    "count": "how often each component occurs",
    "subsequence": "which short series of steps occur",
    "grid": "how far apart components are when the steps are laid out in rows",
}


def _image(figure: Figure) -> str:
    """As SVG whose text the browser draws, so that labels in any script show."""
    buffer = io.BytesIO()
    with _DRAWING, matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "permbo"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _classical(study: Study, name: str) -> list[Fit]:
    """The classical models that can be checked by prediction, best first."""
    try:
        fits = estimable(Data.of_study(study, name, blocked=True), most=300)
    except PermboError:
        return []
    return [fit for fit in fits if not math.isnan(fit.predicted_r2)]


def _part(study: Study, name: str) -> dict[str, Any]:
    """What the page shows of one outcome."""
    analysis = study.analysis().of(name)
    space = study.space
    has_blocks = analysis.shifted_by or 1 < len(analysis.block_effects()) <= len(study.completed) / 2
    return {
        "name": name,
        "analysis": analysis,
        "figure": analysis.rounded,
        "classical": _classical(study, name),
        "meaning": _MEANINGS.get(analysis.structure or ""),
        "importance": _image(plots.importance(study, name)),
        "presence": not space.rules.shape.least.all() and _image(plots.presence_effects(study, name)),
        "precedence": _image(plots.precedence_effects(study, name)),
        "position": _image(plots.position_effects(study, name)),
        "blocks": has_blocks and _image(plots.block_effects(study, name)),
        "left_out": _image(plots.leave_one_out(study, name)),
        "factors": {factor: _image(plots.factor_effects(study, factor, name)) for factor in space.factors},
    }


def findings(study: Study) -> dict[str, Any]:
    """What findings.html shows."""
    several_aims = len(study.aims) > 1
    leader = None if several_aims else next(iter(study.ranked), None)
    found = {
        "study": study,
        "space": study.space,
        "leader": leader,
        "curve": leader and _image(plots.convergence(study)),
    }
    if not study.completed:
        return found | {"no_model": "No allowed run has a result yet."}
    try:
        analysis = study.analysis()
        ranking = analysis.ranking(8 if several_aims else 5)
        [promising] = analysis.ranking(1, untried=True)
    except PermboError as error:
        return found | {"no_model": error.message}
    best = ranking[0]
    parts = [_part(study, name) for name in analysis.modelled]
    return found | {
        "analysis": analysis,
        "ranking": ranking,
        "several_aims": several_aims,
        "limited": any(outcome.is_limited for outcome in study.all_outcomes),
        "close": [x for x in ranking[1:] if x.low <= best.high and best.low <= x.high and not best.outcomes],
        "promising": None if promising.measurements else promising,
        "front": len(parts) > 1 and _image(plots.front(study)),
        "parts": parts,
        "main": next(part for part in parts if part["analysis"] is analysis),
    }


def in_plain_words(named: Keyword | Action) -> str:
    """A keyword or an action for a reader who may use any face of permbo, or none."""
    if isinstance(named, Action) or named.value in (None, True):
        return f'"{named.name.replace("_", " ")}"'
    return f"{named.value} {named.name}"


FILTERS = {
    "number": lambda x: "" if x is None else f"{x:.7g}",
    "words": lambda text: worded(text, in_plain_words),
}
TEMPLATES = jinja2.PackageLoader("permbo.report")


def render_report(study: Study) -> str:
    environment = jinja2.Environment(loader=TEMPLATES, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(FILTERS)
    space = study.space
    return environment.get_template("report.html").render(
        title=study.path.stem if study.path else "Study",
        trials=[(trial, space.objections_to(*trial.run)) for trial in study.trials],
        **findings(study),
    )


def write_report(study: Study, path: str | os.PathLike[str]) -> None:
    """Write the report, but not over a study, or over any other file that is no web page."""
    path = Path(path)
    check_writable(path)
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        with path.open("rb") as file:
            if not b"<!doctype html".startswith(file.read(14).lower()):
                cause = f"{path} exists and is no web page, so it is not overwritten."
                raise PermboError(cause, "End the name in .html.")
    write_bytes(path, render_report(study).encode())
