"""What is measured of each run, and what is wanted of it."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from permbo.errors import PermboError, quoted

MAX_AIMS, MAX_OUTCOMES = 4, 10
NONE_WITHIN = "No run is within the limits yet, so the next runs search for one."
RECORD = "record"
#: What sheets and `rename=` call the one outcome of a study that gives it no name.
UNNAMED = "response"


@dataclass(frozen=True)
class _Level:
    value: float

    def __post_init__(self) -> None:
        if isinstance(self.value, bool) or not isinstance(self.value, numbers.Real) or not math.isfinite(self.value):
            raise PermboError(f"{type(self).__name__}({self.value!r}) has no finite number. Give one, without a unit.")
        object.__setattr__(self, "value", float(self.value))


class Target(_Level):
    """An aim: as near to this value as can be."""


class AtMost(_Level):
    """A limit: runs above this value do not count."""


class AtLeast(_Level):
    """A limit: runs below this value do not count."""


@dataclass(frozen=True)
class Outcome:
    """`aim` is "minimize", "maximize", "target" or None. `low` and `high` are its limits, if it has any."""

    name: str
    aim: str | None = None
    target: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def is_limited(self) -> bool:
        return self.low is not None or self.high is not None

    @property
    def limits(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @property
    def direction(self) -> str:
        """Which way is better, as far as one is."""
        return "maximize" if self.aim == "maximize" or (not self.aim and self.low is not None) else "minimize"

    def loss(self, values: Any) -> Any:
        """Smaller is better."""
        return abs(values - self.target) if self.target is not None else -values if self.aim == "maximize" else values

    def is_met(self, values: Any) -> Any:
        return (self.limits[0] <= values) & (values <= self.limits[1])

    @property
    def goal(self) -> Any:
        """As `outcomes=` takes it."""
        parts: list[Any] = [self.aim if self.target is None else Target(self.target)] if self.aim else []
        parts += [kind(x) for kind, x in ((AtLeast, self.low), (AtMost, self.high)) if x is not None]
        return RECORD if not parts else parts[0] if len(parts) == 1 else tuple(parts)

    def __str__(self) -> str:
        aim = {"minimize": "low", "maximize": "high", "target": f"near {self.target or 0:g}", None: ""}[self.aim]
        limits = [f"at {word} {x:g}" for word, x in (("least", self.low), ("most", self.high)) if x is not None]
        return f"{self.name} {' and '.join(filter(None, [aim, *limits])) or 'recorded'}"


def _outcome(name: Any, goal: Any) -> Outcome:
    if not isinstance(name, str) or not name.strip():
        raise PermboError(f"{name!r} cannot name an outcome. Use text.")
    fields: dict[str, Any] = {}
    for part in goal if isinstance(goal, tuple | list) else [goal]:
        if isinstance(part, _Level):
            more: dict[str, Any] = {{Target: "target", AtLeast: "low", AtMost: "high"}[type(part)]: part.value}
            more |= {"aim": "target"} if isinstance(part, Target) else {}
        elif isinstance(part, str) and part in ("minimize", "maximize", RECORD):
            more = {"aim": None if part == RECORD else part}
        else:
            raise PermboError(
                f'The goal of "{name}" is {part!r}. '
                'Use "minimize", "maximize", Target(x), AtMost(x), AtLeast(x) or "record".'
            )
        if more.keys() & fields.keys():
            raise PermboError(
                f'"{name}" has two goals of one kind. Give it at most one aim, and one limit on each side.'
            )
        fields |= more
    outcome = Outcome(name, **fields)
    if outcome.limits[0] >= outcome.limits[1]:
        raise PermboError(f'The limits of "{name}" leave no room. Put the lower one below the upper.')
    return outcome


def as_outcomes(goals: Mapping[str, Any] | None, factors: Iterable[str] = ()) -> tuple[Outcome, ...]:
    if goals is None:
        return ()
    if not isinstance(goals, Mapping) or not goals:
        raise PermboError(f'The outcomes are {goals!r}. Give them by name, as in {{"yield": "maximize"}}.')
    outcomes = tuple(_outcome(name, goal) for name, goal in goals.items())
    aims = sum(bool(outcome.aim) for outcome in outcomes)
    if not aims:
        raise PermboError("No outcome has an aim. Minimize or maximize one, or give it a target.")
    if aims > MAX_AIMS or len(outcomes) > MAX_OUTCOMES:
        raise PermboError(
            f"{len(outcomes)} outcomes with {aims} aims are past the limit of {MAX_OUTCOMES} with {MAX_AIMS}. "
            "Turn an aim into a limit, or leave an outcome out."
        )
    for name in set(factors) & goals.keys():
        raise PermboError(f'"{name}" is both a factor and an outcome. Give one of them another name.')
    return outcomes


def unknown_outcome(name: Any, names: Iterable[str]) -> PermboError:
    names = list(names)
    close = difflib.get_close_matches(str(name), names, 1)
    remedy = f'Did you mean "{close[0]}"?' if close else f"The study has: {', '.join(names) or 'one, without a name'}."
    return PermboError(f"{quoted(name)} is no outcome. {remedy}")


def is_one_aim(outcomes: Iterable[Outcome]) -> bool:
    """Whether they come to making one number small or large."""
    wanted = [outcome for outcome in outcomes if outcome.aim or outcome.is_limited]
    return len(wanted) < 2 and not any(x.is_limited or x.target is not None for x in wanted)
