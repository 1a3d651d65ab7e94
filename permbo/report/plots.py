"""Plots. Each function returns a matplotlib `Figure`, and leaves pyplot's state alone."""

import io
import itertools
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from permbo._support.files import write_bytes
from permbo.errors import Keyword, Message, PermboError, warn
from permbo.orders import Floats
from permbo.report.fonts import LetteredFigure
from permbo.space import Categorical, Continuous
from permbo.study import Study

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def check_format(path: str | os.PathLike[str]) -> str:
    if (kind := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise PermboError(f"{path} is no name for an image. End it in .png, .svg or .pdf.")
    return kind


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer := io.BytesIO(), format=check_format(path), dpi=120)
    if any("missing from" in str(warning.message) for warning in caught):
        warn(f"No installed font has every character of the labels, so {path} shows boxes. Install Noto Sans CJK.")
    write_bytes(path, buffer.getvalue())


def _canvas(width: float = 6.4, height: float = 3.8, **labels: Any) -> tuple[Figure, Axes]:
    figure = LetteredFigure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot(**labels)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _text(label: Any) -> str:
    """Short enough for an axis, and never read as mathematics."""
    text = str(label)
    return (text if len(text) <= 24 else text[:23] + "…").replace("$", r"\$")


def convergence(studies: Study | Mapping[str, Study], optimum: float | None = None) -> Figure:
    """Each result, and the best so far, for one study or for several by name."""
    figure, axes = _canvas(xlabel="trial", ylabel="result")
    for name, study in ({"": studies} if isinstance(studies, Study) else studies).items():
        trials = sorted(study.ranked, key=lambda trial: trial.id)
        numbers, values = [t.id for t in trials], np.array([t.value for t in trials], dtype=float)
        losses = study.aims[0].loss(values)
        best = values[
            np.maximum.accumulate(np.where(losses == np.minimum.accumulate(losses), np.arange(len(values)), 0))
        ]
        [line] = axes.step(numbers, best, where="post", linewidth=2, label=f"best so far{name and ', '}{_text(name)}")
        axes.plot(numbers, values, ".", color=line.get_color(), alpha=0.45, label=None if name else "result")
    if optimum is not None:
        axes.axhline(optimum, color="grey", linestyle="--", label="true optimum")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _better(study: Study, outcome: str | None) -> tuple[int, str]:
    """1 if smaller is better, -1 if larger is, and else 0; and the outcome's name for an axis."""
    by_name = {known.name: known for known in study.all_outcomes}
    shown = by_name[outcome or study.aims[0].name]
    label = _text(shown.name or "the result")
    has_one_limit = (shown.low is None) != (shown.high is None)
    if shown.target is not None or not (shown.aim or has_one_limit):
        return 0, label
    return (1 if shown.direction == "minimize" else -1), f"{label} (blue is better)"


def _heat_map(effects: Floats, study: Study, outcome: str | None, columns: Sequence[Any], **labels: str) -> Figure:
    m, limit = study.space.m, float(np.abs(np.nan_to_num(effects)).max()) or 1.0
    figure, axes = _canvas(min(3.4 + 0.25 * len(columns), 10) + 1.4, min(3.4 + 0.25 * m, 10), **labels)
    sign, label = _better(study, outcome)
    image = axes.imshow(
        effects,
        cmap={-1: "RdBu", 0: "PuOr_r", 1: "RdBu_r"}[sign],
        vmin=-limit,
        vmax=limit,
        interpolation="none",
        aspect="auto",
    )
    axes.set_facecolor("#d9d9d9")
    figure.colorbar(image, label=f"change in {label}", shrink=0.85)
    shown, across = (range(0, count, math.ceil(count / 40)) for count in effects.shape)
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if max(len(str(x)) for x in columns) > 2 else {}
    axes.set_xticks(across, [_text(columns[i]) for i in across], **slant)
    axes.set_yticks(shown, [_text(study.space.labels[i]) for i in shown])
    digits = 1 - math.floor(math.log10(limit))
    for (row, column), x in np.ndenumerate(effects if max(effects.shape) <= 10 else effects[:0]):
        if not np.isnan(x):
            colour = "white" if abs(x) > 0.6 * limit else "black"
            axes.text(column, row, f"{round(x, digits) + 0.0:+g}", ha="center", va="center", color=colour, size=9)
    return figure


def precedence_effects(study: Study, outcome: str | None = None) -> Figure:
    """How the result changes when the row's component goes before the column's, instead of after it."""
    effects = study.analysis().of(outcome).precedence_effects()
    return _heat_map(effects, study, outcome, study.space.labels, ylabel="this component", xlabel="before this one")


def position_effects(study: Study, outcome: str | None = None) -> Figure:
    """How the result differs from the average when a component has a given position."""
    effects = study.analysis().of(outcome).position_effects()
    return _heat_map(effects, study, outcome, range(1, effects.shape[1] + 1), ylabel="component", xlabel="step")


def _bars(values: Mapping[Any, float], colours: Any, label: str) -> Figure:
    figure, axes = _canvas(6.4, 1.2 + 0.26 * len(values), xlabel=label)
    axes.barh(range(len(values)), list(values.values()), color=colours, tick_label=list(map(_text, values)))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_ylim(len(values) - 0.4, -0.6)
    return figure


def presence_effects(study: Study, outcome: str | None = None) -> Figure:
    """How the result changes when a component is in the run, instead of out of it. The 40 largest, best first."""
    effects, (sign, label) = study.analysis().of(outcome).presence_effects(), _better(study, outcome)
    largest = [c for c in np.argsort(-np.abs(effects))[:40].tolist() if not np.isnan(effects[c])]
    shown = {study.space.labels[c]: effects[c] for c in sorted(largest, key=lambda c: (sign or 1) * effects[c])}
    colours = ["#6b7785" if not sign else "#2166ac" if sign * x < 0 else "#b2182b" for x in shown.values()]
    return _bars(shown, colours, f"change in {label}")


def importance(study: Study, outcome: str | None = None) -> Figure:
    """How much the result hangs on each component. The 40 that matter most."""
    found = study.analysis().of(outcome).importance()
    shown = {study.space.labels[c]: found[c] for c in np.argsort(-found)[:40].tolist()}
    return _bars(shown, "#2166ac", "spread of the result that comes of where it stands")


def block_effects(study: Study, outcome: str | None = None) -> Figure:
    """How far each block's results are shifted from the average block's. The scale is at least the noise."""
    effects, label = study.analysis().of(outcome).block_effects(), "shift of the result, whatever the order"
    if len(effects) <= 24:
        figure = _bars({"no block" if name is None else name: x for name, x in effects.items()}, "#6b7785", label)
        reach = 1.1 * max(study.analysis().of(outcome).noise, *map(abs, effects.values()))
        figure.axes[0].set_xlim(-reach, reach)
        return figure
    figure, axes = _canvas(xlabel="block, in turn", ylabel=label)
    axes.plot(range(1, len(effects) + 1), list(effects.values()), color="#6b7785")
    return figure


def factor_effects(study: Study, name: str, outcome: str | None = None) -> Figure:
    """The prediction for the recommended run as one factor moves, with its 95% interval."""
    (levels, p), factor = study.analysis().factor_effects(name, outcome), study.space.factors[name]
    figure, axes = _canvas(4.6, 3.2, xlabel=_text(name), ylabel="expected result")
    if isinstance(factor, Continuous):
        axes.plot(levels, p.mean)
        axes.fill_between(levels, p.low, p.high, alpha=0.2)
        axes.set_xscale("log" if factor.log else "linear")
        return figure
    if isinstance(factor, Categorical):
        axes.set_xticks(range(len(levels)), map(_text, levels))
        levels = list(range(len(levels)))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.errorbar(levels, p.mean, p.high - p.mean, fmt="o")
    axes.margins(x=0.15)
    return figure


def leave_one_out(study: Study, outcome: str | None = None) -> Figure:
    """Each result against what the other runs predict for it, with 95% intervals."""
    check = study.analysis().of(outcome).check
    figure, axes = _canvas(5, 4.4, xlabel="result observed", ylabel="predicted from the other runs")
    axes.errorbar(check.observed, check.predicted, check.margin, fmt="o", markersize=4, ecolor="#b8cfe5")
    ends = [check.observed.min(), check.observed.max()]
    axes.plot(ends, ends, "--", color="grey", label="perfect prediction")
    axes.legend(frameon=False)
    return figure


def front(study: Study) -> Figure:
    """The runs in each pair of the first four outcomes, as the models see them, with 95% intervals on the front."""
    analysis = study.analysis()
    if len(analysis.modelled) < 2:
        remedy = Message("Give the study {}.", Keyword("outcomes"))
        raise PermboError("A front needs two outcomes that have results.", remedy)
    shown = sorted(
        (analysis.outcomes[name] for name in analysis.modelled), key=lambda x: (not x.aim, not x.is_limited)
    )[:4]
    runs, count = analysis.ranking(len(study.completed)), len(analysis.front())
    pairs = list(itertools.combinations(shown, 2))
    across, down = min(len(pairs), 2), math.ceil(len(pairs) / 2)
    figure = LetteredFigure(figsize=(6.4, 4.4 if down == 1 else 2.8 * down), layout="constrained")
    for index, pair in enumerate(pairs, 1):
        axes = figure.add_subplot(down, across, index, xlabel=_text(pair[0]), ylabel=_text(pair[1]))
        x, y = (np.array([astuple(run.outcomes[outcome.name]) for run in runs]) for outcome in pair)
        axes.plot(x[count:, 0], y[count:, 0], "o", markersize=4, color="#8793a3", markerfacecolor="none")
        x_error, y_error = (np.abs(z[:count, 1:] - z[:count, :1]).T for z in (x, y))
        axes.errorbar(x[:count, 0], y[:count, 0], y_error, x_error, fmt="o", color="#2166ac", ecolor="#b8cfe5")
        for outcome, line in zip(pair, (axes.axvline, axes.axhline), strict=True):
            for level, style in ((outcome.target, ":"), (outcome.low, "--"), (outcome.high, "--")):
                if level is not None:
                    line(level, color="#b2182b" if style == "--" else "#2c7a4b", linestyle=style, linewidth=1)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def distances(design: ArrayLike) -> Figure:
    """The distribution of Kendall distances between the runs of a design."""
    from permbo import designs

    counts, c = designs.distance_counts(design), designs.criteria(design)
    figure, axes = _canvas(xlabel="Kendall distance", ylabel="pairs of runs", title=f"{c.n} runs of {c.m} components")
    axes.stairs(counts, np.arange(len(counts) + 1) - 0.5, fill=True)
    axes.axvline(c.k_min, color="C1", label=f"k_min = {c.k_min}")
    axes.axvline(c.k_ave, color="black", linestyle="--", label=f"k_ave = {c.k_ave:.4g}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False, loc="upper left")
    return figure
