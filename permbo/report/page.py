"""The report: one HTML page that needs no other file, and runs no script."""

import base64
import io
import math
import os
import re
import warnings
from importlib.resources import files
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from permbo._support.files import write_bytes
from permbo.errors import FitError
from permbo.report import plots
from permbo.space import describe
from permbo.study import Study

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
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "permbo"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _findings(study: Study) -> dict[str, Any]:
    try:
        analysis = study.analysis()
    except FitError as error:
        return {"no_model": str(error)}
    ranking = analysis.ranking(5)
    [promising] = analysis.ranking(1, untried=True)
    # Enough digits to tell the runs apart, however large the results are beside their spread.
    digits = 3 + max(0, math.ceil(math.log10(max(abs(x.mean) for x in ranking) / analysis.model.scale + 1e-9)))
    return {
        "analysis": analysis,
        "ranking": ranking,
        "close": [x for x in ranking[1:] if x.low <= ranking[0].high and ranking[0].low <= x.high],
        "promising": None if promising.measurements else promising,
        "meaning": _MEANINGS.get(analysis.structure or ""),
        "estimate": lambda x: f"{float(f'{x:.{digits}g}'):.15g}",
        "precedence": _image(plots.precedence_effects(study)),
        "position": _image(plots.position_effects(study)),
        "presence": not study.space.rules.shape.least.all() and _image(plots.presence_effects(study)),
        "importance": _image(plots.importance(study)),
        "blocks": (analysis.shifted_by or 1 < len(analysis.block_effects()) <= len(study.completed) / 2)
        and _image(plots.block_effects(study)),
        "left_out": _image(plots.leave_one_out(study)),
        "factors": {name: _image(plots.factor_effects(study, name)) for name in study.space.factors},
    }


def render_report(study: Study) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["run"] = lambda x: describe(x.order, x.settings)
    environment.filters["number"] = lambda x: "" if x is None else f"{x:.7g}"
    environment.filters["plain"] = lambda text: re.sub(r"ask with `reruns=(\d+)`", r"ask for \1 reruns", text)
    template = environment.from_string(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    space, best = study.space, next(iter(study.ranked), None)
    return template.render(
        study=study,
        title=study.path.stem if study.path else "Study",
        trials=[(t, space.objections(space.encode([t.order], [t.settings]))) for t in study.trials],
        best=best,
        curve=best and _image(plots.convergence(study)),
        **(_findings(study) if best else {"no_model": "No allowed run has a result yet."}),
    )


def write_report(study: Study, path: str | os.PathLike[str]) -> None:
    write_bytes(path, render_report(study).encode())
