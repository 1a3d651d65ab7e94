"""Heat maps and bars of effects, in which whatever is within noise is faded."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from permbo.analysis.findings.surface import Contrasts
from permbo.orders import Floats
from permbo.report.canvas import BLUE, GREY, RED, canvas, shortened
from permbo.space import Outcome

# An effect's colour is faintest up to the first of these many standard deviations, and full from the second.
_FADING = 1.96, 3.0
_FAINTEST = 0.15
_FULL_FOR_TEXT = 0.5  # From this opacity, a cell's figure is written in full ink.
_DARK = 0.6  # From this share of the colour scale, a cell needs white text.

_MOST_TICKS = 40
_MOST_CELLS_WITH_FIGURES = 12  # In a row or a column.
_MOST_CELLS_WITH_MARGINS = 8
_NO_EFFECT = "#e3e3e3"  # Of a cell that the rules fix.


class Palette(NamedTuple):
    """How an outcome's changes are shown: the label of their axis, and the colours of falls and rises."""

    label: str
    colour_map: str
    falling: str
    rising: str

    @classmethod
    def of(cls, outcome: Outcome) -> "Palette":
        """Blue for better and red for worse, or neutral colours for an outcome that has no better direction."""
        label = f"change in {shortened(outcome.name or 'the result')}"
        has_one_limit = (outcome.low is None) != (outcome.high is None)
        if outcome.target is not None or not (outcome.aim or has_one_limit):
            return cls(label, "PuOr_r", GREY, GREY)
        if outcome.direction == "minimize":
            return cls(f"{label} (blue is better)", "RdBu_r", BLUE, RED)
        return cls(f"{label} (blue is better)", "RdBu", RED, BLUE)

    def colours(self, changes: Floats) -> list[str]:
        """The colour of each change."""
        return list(np.where(changes < 0, self.falling, self.rising).tolist())


def _opacities(effects: Contrasts) -> Floats:
    return np.interp(effects.z, _FADING, [_FAINTEST, 1.0])


def _reach(effects: Floats, floor: float) -> float:
    """The end of a scale for the effects. It is at least the floor, so that slight effects are not magnified."""
    return max(float(np.abs(np.nan_to_num(effects)).max(initial=0)), floor) or 1.0


def heat_map(
    effects: Contrasts, rows: Sequence[Any], columns: Sequence[Any], palette: Palette, floor: float, **labels: str
) -> Figure:
    """A table of effects as colours, with their figures and margins if there is room.

    Args:
        effects: Of shape (rows, columns).
        rows: The label of each row.
        columns: The label of each column.
        palette: The colours.
        floor: The least that the colour scale reaches to.
        labels: `xlabel` and `ylabel`.
    """
    width = min(4.8 + 0.25 * len(columns), 11.4)
    height = min(3.4 + 0.25 * len(rows), 10)
    figure, axes = canvas(width, height, **labels)
    reach = _reach(effects.mean, floor)
    image = axes.imshow(
        effects.mean,
        alpha=np.where(np.isnan(effects.mean), 1.0, _opacities(effects)),
        cmap=colormaps[palette.colour_map].with_extremes(bad=_NO_EFFECT),
        vmin=-reach,
        vmax=reach,
        interpolation="none",
        aspect="auto",
    )
    figure.colorbar(image, label=palette.label, shrink=0.85)

    row_ticks = range(0, len(rows), math.ceil(len(rows) / _MOST_TICKS))
    column_ticks = range(0, len(columns), math.ceil(len(columns) / _MOST_TICKS))
    slant: dict[str, Any] = {}
    if max(len(str(column)) for column in columns) > 2:
        slant = {"rotation": 45, "ha": "right"}
    axes.set_yticks(row_ticks, [shortened(rows[tick]) for tick in row_ticks])
    axes.set_xticks(column_ticks, [shortened(columns[tick]) for tick in column_ticks], **slant)
    if max(effects.mean.shape) <= _MOST_CELLS_WITH_FIGURES:
        _write_figures(axes, effects, reach)
    return figure


def _write_figures(axes: Axes, effects: Contrasts, reach: float) -> None:
    """Write each effect into its cell. A small table has margins too, and a large one only the clear effects."""
    decimals = 1 - math.floor(math.log10(reach / 2))
    has_room = max(effects.mean.shape) <= _MOST_CELLS_WITH_MARGINS
    opacities = _opacities(effects)
    margins = effects.margin
    for (row, column), effect in np.ndenumerate(effects.mean):
        is_clear = opacities[row, column] >= _FULL_FOR_TEXT
        if np.isnan(effect) or not (is_clear or has_room):
            continue
        rounded = round(effect, decimals)
        text = f"{rounded:+g}" if rounded else "0"
        if has_room and np.isfinite(margins[row, column]):
            text += f"\n±{round(float(margins[row, column]), decimals):g}"

        ink = GREY
        if is_clear:
            ink = "white" if opacities[row, column] * abs(effect) > _DARK * reach else "black"
        axes.text(column, row, text, ha="center", va="center", color=ink, size=9, in_layout=False)


def bars(effects: Contrasts, names: Sequence[Any], colours: str | list[str], label: str, floor: float) -> Figure:
    """A bar for each effect, from the top down, with its 95% interval. The axis reaches at least to the `floor`."""
    figure, axes = canvas(6.4, 1.2 + 0.26 * len(names), xlabel=label)
    places = np.arange(len(names))
    faded = np.empty((len(names), 4))
    faded[:] = to_rgba_array(colours)
    faded[:, 3] = _opacities(effects)
    axes.barh(places, effects.mean, color=faded, tick_label=list(map(shortened, names)))

    is_known = np.isfinite(effects.sd)
    lows = (effects.mean - effects.margin)[is_known]
    highs = (effects.mean + effects.margin)[is_known]
    axes.hlines(places[is_known], lows, highs, color="black", linewidth=1)
    axes.axvline(0, color="black", linewidth=0.8)
    reach = 1.05 * _reach(np.concatenate([effects.mean, lows, highs]), floor)
    axes.set_xlim(-reach, reach)
    axes.set_ylim(len(names) - 0.4, -0.6)
    return figure
