"""A study as a pandas table."""

import math
from typing import Any

from permbo.errors import PermboError
from permbo.record import Record


def dataframe(record: Record) -> Any:
    try:
        import pandas
    except ImportError:
        raise PermboError('A data frame needs pandas. Install it, or permbo\'s extra "pandas".') from None
    space = record.header.space
    steps = [f"step_{k + 1}" for k in range(space.width)]
    measured = [outcome.name for outcome in record.header.outcomes]
    own = ["order", "value", "values", "state", "error", "batch", "block", "comment", "asked_at", "told_at"]
    rows = [
        [
            t.id,
            *t.order,
            *[None] * (len(steps) - len(t.order)),
            *t.settings.values(),
            *(t.outcomes.get(name, math.nan) for name in measured),
            *(getattr(t, name) for name in own),
        ]
        for t in record.trials
    ]
    names = [f"{name}_" if name in ("trial", *steps, *own) else name for name in (*space.factors, *measured)]
    frame = pandas.DataFrame(rows, columns=["trial", *steps, *names, *own])
    times = {name: pandas.to_datetime(frame[name], utc=True) for name in ("asked_at", "told_at")}
    return frame.astype({"value": float, "batch": "Int64"}).assign(state=frame["state"].map(str), **times)
