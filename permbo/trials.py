"""A trial, and the record that a study keeps."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NoReturn

from permbo.errors import PermboError
from permbo.space import Order, Points, Space


class State(StrEnum):
    """A failed order is never proposed again. An abandoned one was not run, so it may be."""

    PENDING = "pending"
    COMPLETED = "completed"
    FAILED = "failed"
    ABANDONED = "abandoned"


class _Settings(dict[str, Any]):
    """A dict that cannot be changed, since a change would falsify the study's record."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise PermboError("A trial's settings cannot be changed. Copy them, and pass settings= to tell.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Settings, (dict(self),)


@dataclass(frozen=True)
class Trial:
    """One run, numbered from 1. The study keeps it up to date: change it through `Study.tell`.

    `values` holds the replicates. `asked` is false for a run that was told without having been proposed.
    """

    id: int
    order: Order
    settings: dict[str, Any] = field(default_factory=dict)
    state: State = State.PENDING
    values: tuple[float, ...] = ()
    error: str = ""
    asked: bool = True
    note: dict[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", _Settings(self.settings))

    @property
    def value(self) -> float | None:
        """The mean of the replicates, or None without a result."""
        return math.fsum(x / len(self.values) for x in self.values) if self.values else None

    @property
    def place(self) -> tuple[Order, tuple[Any, ...]]:
        """What was run, as a hashable value."""
        return self.order, tuple(self.settings.values())

    def __hash__(self) -> int:
        return hash(self.id)


@dataclass(frozen=True)
class Header:
    """Everything about a study but its trials. `plan` is the initial design, made at the first ask."""

    space: Space
    direction: str
    seed: int
    strategy: str
    n_init: int | None = None
    budget: int | None = None
    plan: Points | None = None


@dataclass
class Record:
    """A whole study. Inside a transaction, replace a trial or append one; never change one in place."""

    header: Header
    trials: list[Trial] = field(default_factory=list)

    def copy(self) -> "Record":
        return Record(self.header, list(self.trials))

    def points(self, trials: list[Trial]) -> Points:
        return self.header.space.encode([t.order for t in trials], [t.settings for t in trials])

    def where(self, *states: State) -> list[Trial]:
        return [trial for trial in self.trials if trial.state in states]
