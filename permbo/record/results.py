"""A result as it is told, and the receipt for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from permbo.errors import PermboError, counted, quoted
from permbo.record.record import Header
from permbo.record.trials import Measurement, State, Trial
from permbo.space import Label, Order
from permbo.space.outcomes import unknown_outcome


@dataclass(frozen=True)
class Result:
    """What is known about one run, which is named by its trial number, its order, or both.

    `value` is a number, a list of replicates, a dict of those by outcome, or None for a run that has no result.
    NaN and infinity mean
    that the run failed. `source` says where the result came from, and `problem` why it could not be read.
    `plan` is the order that was planned, where the source gives that beside the one that was run.
    `block` names the day or the plate of its measurements, and `comment` is free text.

    Sheets give more. `planned_settings` is to `settings` as `plan` is to `order`. `marks` holds the row's
    dates and identifiers, `measures` what it calls the result, and `units` the factors' units, with the result's
    under "". A `withdrawn` result was thrown out by its owner: it is not stored, and must not stay stored.
    """

    value: Any = None
    trial: Trial | int | None = None
    order: Sequence[Label] | None = None
    settings: Mapping[str, Any] | None = None
    state: State | None = None
    error: str = ""
    source: str = ""
    problem: str = ""
    plan: Sequence[Label] | None = None
    planned_settings: Mapping[str, Any] | None = None
    marks: Mapping[str, str] = field(default_factory=dict)
    measures: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    withdrawn: bool = False
    block: Any = None
    comment: str = ""
    seen: str | None = None  # The `stamp` that the trial must still have.

    @property
    def number(self) -> int | None:
        return self.trial.id if isinstance(self.trial, Trial) else self.trial


@dataclass
class Receipt:
    """What telling did, as lists of trial numbers. `problems` explains each result that was not taken."""

    recorded: list[int] = field(default_factory=list)
    replaced: list[int] = field(default_factory=list)
    unchanged: list[int] = field(default_factory=list)
    pending: list[int] = field(default_factory=list)
    deviated: list[int] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict, repr=False)  # The problems, by their results' places.
    trials: dict[int, Trial] = field(default_factory=dict, repr=False)  # By number, as they stand after the telling.

    @property
    def numbers(self) -> list[int]:
        """Every trial that a result was matched to."""
        return self.recorded + self.replaced + self.unchanged + self.pending

    def __str__(self) -> str:
        others = {"replaced": self.replaced, "known already": self.unchanged, "left pending": self.pending}
        return ", ".join([counted(len(self.recorded), "run"), *(f"{len(x)} {name}" for name, x in others.items() if x)])

    def refuse(self, index: int, source: str, problem: str) -> None:
        self.faults[index] = problem
        self.problems.append(f"{source}: {problem}" if source else problem)


def measurements(value: Any) -> list[float]:
    """A number, or several replicates, as a list."""
    value = value.tolist() if hasattr(value, "tolist") else value
    try:
        items = list(value) if isinstance(value, list | tuple) else [value]
        if items and not any(isinstance(item, str | bytes) for item in items):
            return [float(item) for item in items]
    except (TypeError, ValueError, OverflowError):
        pass
    raise PermboError(f"The result {value!r} is no number. Give a number, a list of replicates, or NaN.")


def by_outcome(value: Any) -> dict[Any, list[float]]:
    """A result as lists of numbers by name. One that is no dict has the name ""."""
    if not isinstance(value, Mapping):
        return {"": measurements(value)}
    if not (told := {name: x for name, x in value.items() if x is not None}):
        raise PermboError(f"The result {value!r} holds no outcome. Give one, or NaN for a run that failed.")
    found = {}
    for name, numbers in told.items():
        try:
            found[name] = measurements(numbers)
        except PermboError as error:
            raise PermboError(f"{quoted(name)}: {error}") from None
    return found


def _named(value: Any, header: Header) -> list[tuple[str, float]]:
    names, told = [outcome.name for outcome in header.outcomes] or [""], {} if value is None else by_outcome(value)
    if "" in told and len(names) > 1 and any(map(math.isfinite, told[""])):
        raise PermboError(
            f"The result is {value!r}, and the study has the outcomes {', '.join(names)}. Give them in a dict, by name."
        )
    for name in value if isinstance(value, Mapping) else ():
        if name not in names:
            raise unknown_outcome(name, filter(None, names))
    return [(name or names[0], x) for name, numbers in told.items() for x in numbers]


def as_trial(result: Result, order: Order, settings: dict[str, Any], header: Header) -> Trial:
    """The trial that the result describes, with id 0 if it names none."""
    told = _named(result.value, header)
    values = [(name, x) for name, x in told if math.isfinite(x)]
    state = State.COMPLETED if values else State(result.state or (State.FAILED if told else State.PENDING))
    if state == State.COMPLETED and not values:
        raise PermboError("The run is marked completed but has no result. Give its result.")
    error = str(result.error or "") or (f"The result was {told[0][1]}." if told else "")
    block = result.block.item() if isinstance(result.block, np.generic) else result.block
    block = block if isinstance(block, int | None) else str(block).strip() or None
    trial = Trial(
        result.number or 0,
        order,
        settings,
        state,
        error="" if values else error,
        asked=False,
        comment=str(result.comment or ""),
    )
    return replace(trial, main=header.aims[0].name).holding(tuple(Measurement(x, name, block) for name, x in values))
