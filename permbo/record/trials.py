"""A trial and its measurements."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NoReturn

from permbo.errors import PermboError
from permbo.space import Order

Block = str | int | None


class State(StrEnum):
    """A failed order is never proposed again. An abandoned one was not run, so it may be."""

    PENDING = "pending"
    COMPLETED = "completed"
    FAILED = "failed"
    ABANDONED = "abandoned"


def _mean(values: Sequence[float]) -> float:
    return math.fsum(x / len(values) for x in values)


class _Settings(dict[str, Any]):
    """A dict that cannot be changed, since a change would falsify the study's record."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise PermboError("A trial's settings cannot be changed. Copy them, and pass settings= to tell.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Settings, (dict(self),)


@dataclass(frozen=True)
class Measurement:
    """One number. `outcome` is "" in a study of one unnamed outcome, and `block` None unless the user named one.

    `marks` holds the dates and identifiers of its row in a sheet, which tell it from an equal reading.
    """

    value: float
    outcome: str = ""
    block: Block = None
    marks: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        return f"{self.outcome} {self.value:.15g}".lstrip()


@dataclass(frozen=True)
class Trial:
    """One run, numbered from 1. The study keeps it up to date: change it through `Study.tell`.

    `values` holds the replicates; with named outcomes, those of the first aim, which is `main`.
    `asked` is false for a run that was told without having been proposed. `note` is
    the strategy's, and `comment` the user's. `batch` numbers the ask that made the trial. Times are ISO text in UTC.
    """

    id: int
    order: Order
    settings: dict[str, Any] = field(default_factory=dict)
    state: State = State.PENDING
    values: tuple[float, ...] = ()
    error: str = ""
    asked: bool = True
    note: dict[str, Any] = field(default_factory=dict, repr=False)
    measurements: tuple[Measurement, ...] = field(default=(), repr=False)
    batch: int | None = field(default=None, repr=False)
    comment: str = field(default="", repr=False)
    marks: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    main: str = field(default="", repr=False, compare=False)
    asked_at: str | None = field(default=None, repr=False, compare=False)
    told_at: str | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", _Settings(self.settings))
        if not self.measurements:
            object.__setattr__(self, "measurements", tuple(map(Measurement, self.values)))

    def holding(self, measurements: tuple[Measurement, ...]) -> "Trial":
        """A copy with other measurements."""
        return replace(
            self, measurements=measurements, values=tuple(x.value for x in measurements if x.outcome == self.main)
        )

    @property
    def value(self) -> float | None:
        """The mean of the replicates, or None without a result."""
        return _mean(self.values) if self.values else None

    def values_of(self, outcome: str) -> list[float]:
        return [x.value for x in self.measurements if x.outcome == outcome]

    @property
    def outcomes(self) -> dict[str, float]:
        """The mean of each named outcome that has been measured."""
        return {x.outcome: _mean(self.values_of(x.outcome)) for x in self.measurements if x.outcome}

    @property
    def blocks(self) -> list[Block]:
        """The block of each measurement: the one that the user named, or else the trial's batch."""
        return [self.batch if x.block is None else x.block for x in self.measurements]

    @property
    def block(self) -> Block:
        """That of its first measurement."""
        return self.blocks[0] if self.measurements else self.batch

    @property
    def shown(self) -> str:
        """Its measurements as text, or else its state."""
        return ", ".join(map(str, self.measurements)) or self.state.value

    @property
    def finished(self) -> bool:
        """Whether it was run, with or without a result."""
        return self.state in (State.COMPLETED, State.FAILED)

    @property
    def point(self) -> tuple[Order, tuple[Any, ...]]:
        """What was run, as a hashable value."""
        return self.order, tuple(self.settings.values())

    place = point

    @property
    def stamp(self) -> str:
        """Text that changes whenever anything that a user sees of the trial does."""
        return hashlib.sha256(repr((self, self.measurements, self.comment)).encode(errors="replace")).hexdigest()[:16]

    def is_same(self, other: "Trial") -> bool:
        """Whether the two are one trial, perhaps as it was before a renaming or a change to what was run."""
        return self.point == other.point or (self.asked_at is not None and self.asked_at == other.asked_at)

    def __hash__(self) -> int:
        return hash(self.id)
