"""A study as a pandas table."""

import math
from typing import Any

from permbo.errors import PermboError
from permbo.record import Record, Trial
from permbo.record.trials import listed

_OWN = "order", "value", "values", "state", "error", "batch", "block", "comment", "asked_at", "told_at"
_TYPES_WITH_BLANKS = {"continuous": "float64", "integer": "Int64"}  # For the amounts of components that may be absent.


def _extra_columns(trials: list[Trial]) -> dict[str, list[Any]]:
    """The columns that only some studies have: identifiers, plans that runs strayed from, and what is excluded."""
    identifiers = [trial.identifiers for trial in trials]
    names = dict.fromkeys(name for own in identifiers for name in own)
    columns: dict[str, list[Any]] = {
        name: ["; ".join(own.get(name, ())) or None for own in identifiers] for name in names
    }
    if any(trial.strayed for trial in trials):
        columns["planned_order"] = [trial.planned and trial.planned.order for trial in trials]
        columns["planned_settings"] = [trial.planned and dict(trial.planned.settings) for trial in trials]
    if any(trial.excluded for trial in trials):
        columns["excluded"] = [listed(trial.excluded) or None for trial in trials]
        reasons = [dict.fromkeys(measurement.exclusion or "" for measurement in trial.excluded) for trial in trials]
        columns["exclusion"] = ["; ".join(filter(None, own)) or None for own in reasons]
    return columns


def dataframe(record: Record) -> Any:
    """A row for each trial. A name that would clash with another column's ends in an underscore."""
    try:
        import pandas
    except ImportError:
        raise PermboError("A data frame needs pandas.", 'Install it, or permbo\'s extra "pandas".') from None
    header = record.header
    width = header.space.readable.width
    steps = [f"step_{step}" for step in range(1, width + 1)]
    outcomes = [name for name in header.outcome_names if name]
    rows = []
    for trial in record.trials:
        order = [*trial.order, *[None] * (width - len(trial.order))]
        means = [trial.outcomes.get(name, math.nan) for name in outcomes]
        rows.append([trial.id, *order, *trial.settings.values(), *means, *(getattr(trial, name) for name in _OWN)])

    reserved = "trial", *steps, *_OWN
    names = [f"{name}_" if name in reserved else name for name in (*header.space.factors, *outcomes)]
    frame = pandas.DataFrame(rows, columns=["trial", *steps, *names, *_OWN])
    frame = frame.astype({"value": float, "batch": "Int64"})
    for name, factor in zip(names, header.space.factors.values(), strict=False):
        if factor.of is not None and factor.kind in _TYPES_WITH_BLANKS:
            frame[name] = frame[name].astype(_TYPES_WITH_BLANKS[factor.kind])
    frame["state"] = frame["state"].map(str)
    for name in ("asked_at", "told_at"):
        frame[name] = pandas.to_datetime(frame[name], utc=True)
    for name, cells in _extra_columns(record.trials).items():
        while name in frame:
            name += "_"
        frame[name] = cells
    return frame
