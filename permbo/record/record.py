"""A whole study as data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from permbo.record.trials import State, Trial
from permbo.space import Outcome, Points, Space


@dataclass(frozen=True)
class Header:
    """Everything about a study but its trials. `plan` is the initial design, made at the first ask.

    `measures` is what sheets have called the result. `units` holds the factors' units, and the result's under "".
    """

    space: Space
    direction: str
    seed: int
    strategy: str
    n_init: int | None = None
    budget: int | None = None
    plan: Points | None = None
    measures: str = ""
    units: dict[str, str] = field(default_factory=dict)
    revisions: Sequence[dict[str, Any]] = ()
    outcomes: tuple[Outcome, ...] = ()  # Empty for one outcome without a name.

    @property
    def aims(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.aim] or [Outcome("", self.direction)]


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
