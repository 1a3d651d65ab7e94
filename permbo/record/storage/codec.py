"""Format version 2: a header and trials as JSON text. Orders and choices are stored as indices from 0."""

import json
import math
from dataclasses import asdict
from typing import Any

from permbo.errors import PermboError, whole_number
from permbo.orders import as_sequences
from permbo.record import Header, Measurement, State, Trial
from permbo.space import Categorical, Continuous, Integer, Outcome, Points, Rules, Space
from permbo.space.arguments import labels_of
from permbo.space.constraints import Rule
from permbo.space.shape import Shape

SCHEMA = """
CREATE TABLE study (revision INTEGER NOT NULL, header TEXT NOT NULL);
CREATE TABLE trials (
    id INTEGER PRIMARY KEY,
    revision INTEGER NOT NULL,
    state TEXT NOT NULL,
    components TEXT NOT NULL,
    settings TEXT NOT NULL,
    results TEXT NOT NULL,
    error TEXT NOT NULL,
    asked INTEGER NOT NULL,
    note TEXT NOT NULL,
    details TEXT
);
"""
_HEADER = "direction", "seed", "strategy", "n_init", "budget", "measures", "units", "revisions"
_DETAILS = "batch", "comment", "marks", "asked_at", "told_at"
_KINDS = {"continuous": Continuous, "integer": Integer, "categorical": Categorical}


def dump_space(space: Space) -> dict[str, Any]:
    shape, others = space.rules.shape, [rule for rule in space.rules.listed if rule.kind != "before"]
    return {
        "labels": space.labels,
        "before": space.rules.pairs.tolist(),
        "factors": [{"name": name, "kind": type(f).__name__.lower(), **asdict(f)} for name, f in space.factors.items()],
        **({} if shape.is_permutation else {"times": shape.times, "length": shape.length}),
        **({"retired": space.retired, "legacy": sorted(space.legacy)} if space.legacy else {}),
        **({"rules": [list(rule) for rule in others]} if others else {}),
    }


def load_space(data: dict[str, Any]) -> Space:
    labels = labels_of(data["labels"])
    factors = {}
    for factor in map(dict, data["factors"]):
        name, kind = factor.pop("name"), _KINDS[factor.pop("kind")]
        factors[name] = kind(**factor)
    shape = Shape(tuple(map(tuple, data["times"])), tuple(data["length"])) if "times" in data else None
    others = [Rule(kind, tuple(components), tuple(steps)) for kind, components, steps in data.get("rules", ())]
    past = tuple(data.get("retired", ())), map(tuple, data.get("legacy", ()))
    return Space.assembled(labels, Rules(labels, data["before"], shape=shape, others=others), factors, *past)


def dump_header(header: Header) -> str:
    space, plan = header.space, header.plan
    choices = [c for f in space.factors.values() if isinstance(f, Categorical) for c in f.known]
    for label in (*space.labels, *choices):
        if not isinstance(label, str | int | float | None):
            raise PermboError(f"A study file cannot hold the label {label!r}. Use text or numbers.")
    data = dump_space(space) | {name: getattr(header, name) for name in _HEADER}
    data["outcomes"] = list(map(asdict, header.outcomes))
    data["plan"] = None if plan is None else {"orders": plan.orders.tolist(), "settings": plan.settings.tolist()}
    return json.dumps(data, default=float)


def load_header(text: str) -> Header:
    data = json.loads(text)
    space, plan = load_space(data), data["plan"]
    if plan is not None:
        plan = space.checked(Points(plan["orders"], plan["settings"])) if plan["orders"] else space.encode([])
    if data["direction"] not in ("minimize", "maximize"):
        raise ValueError("unknown direction")
    whole_number("The seed", data["seed"], 0)
    outcomes = tuple(Outcome(**outcome) for outcome in data.get("outcomes", ()))
    return Header(space, plan=plan, outcomes=outcomes, **{name: data[name] for name in _HEADER if name in data})


def dump_trial(trial: Trial, space: Space, revision: int) -> tuple[Any, ...]:
    """`results` holds the measured values, and `details` what else is known of each, beside the trial's own."""
    point, values = space.encode([trial.order], [trial.settings]), [x.value for x in trial.measurements]
    texts = map(json.dumps, (point.orders[0, : len(trial.order)].tolist(), point.settings[0].tolist(), values))
    try:
        note = json.dumps(trial.note)
    except TypeError as error:
        raise PermboError(f"The strategy's note cannot be stored: {error}. Use JSON data only.") from None
    details = {name: getattr(trial, name) for name in _DETAILS}
    details["measurements"] = [[x.outcome, x.block, dict(x.marks)] for x in trial.measurements]
    error_text = trial.error.encode(errors="replace").decode()
    return trial.id, revision, trial.state.value, *texts, error_text, trial.asked, note, json.dumps(details)


def load_trial(row: tuple[Any, ...], header: Header) -> Trial:
    space = header.space
    number, _, state, components, numbers, results, error, asked, note, details = row
    [(order, settings)] = space.decode(
        Points(as_sequences(json.loads(components), len(space.known)), json.loads(numbers))
    )
    if problem := space.fault(order):
        raise ValueError(f"trial {number}: {problem}")
    values, details = tuple(map(float, json.loads(results))), json.loads(details or "{}")
    if bool(values) != (state == State.COMPLETED) or not all(map(math.isfinite, values)):
        raise ValueError(f"trial {number} has results that do not fit its state")
    details["marks"] = tuple(map(tuple, details.get("marks", ())))
    about = details.pop("measurements", [("", None, {})] * len(values))
    measurements = tuple(
        Measurement(value, outcome, block, tuple(marks.items()))
        for value, (outcome, block, marks) in zip(values, about, strict=True)
    )
    trial = Trial(
        number,
        order,
        settings,
        State(state),
        (),
        error,
        bool(asked),
        json.loads(note),
        main=header.aims[0].name,
        **details,
    )
    return trial.holding(measurements)
