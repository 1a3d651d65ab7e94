"""The analysis of a study whose outcomes have names."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from permbo.analysis.analysis import Analysis, Estimate, Recommendation
from permbo.analysis.headroom import Headroom
from permbo.errors import FitError, PermboError
from permbo.models.failures import FailureModel
from permbo.orders import Floats, unbeaten
from permbo.space import Points, Space
from permbo.space.outcomes import Outcome, unknown_outcome
from permbo.strategies import History
from permbo.strategies.acquisition import log_chance_within

_OUT_OF_LIMITS = 1e6  # Added to the rank of a run that is unlikely to meet them.


def _oriented(outcome: Outcome, history: History) -> History:
    return replace(history, values=-history.values) if outcome.direction == "maximize" else history


class OutcomesAnalysis(Analysis):
    """Its own predictions and effects are those of the first aim, and `of(name)` gives any outcome's.

    `ranking` puts first the runs that are likely to be within the limits. With several aims it starts with the front,
    and on the front with the run whose worst aim is least bad.
    """

    def __init__(self, space: Space, history: History, seed: int) -> None:
        self.outcomes = {outcome.name: outcome for outcome in history.outcomes}
        self.aims, self._whole = [outcome for outcome in history.outcomes if outcome.aim], history
        try:
            super().__init__(
                space, _oriented(self.aims[0], history.outcomes[self.aims[0]]), self.aims[0].direction, seed
            )
        except FitError as error:
            raise FitError(f'"{self.aims[0].name}": {error}') from None
        self._each: dict[str, Analysis] = {self.aims[0].name: self}
        self.hazard = FailureModel(space, history.succeeded, history.failed)

    def of(self, name: str | None) -> Analysis:
        name = name or self.aims[0].name
        if name not in self.outcomes:
            raise unknown_outcome(name, self.outcomes)
        if name not in self._each:
            outcome = self.outcomes[name]
            try:
                self._each[name] = Analysis(
                    self.space, _oriented(outcome, self._whole.outcomes[outcome]), outcome.direction, self._seed
                )
            except FitError as error:
                raise FitError(f'"{name}": {error}') from None
        return self._each[name]

    @cached_property
    def modelled(self) -> dict[str, Analysis]:
        """The outcomes that have enough results for a model."""
        for name in self.outcomes:
            with suppress(FitError):
                self.of(name)
        return {name: self._each[name] for name in self.outcomes if name in self._each}

    @property
    def _outputs(self) -> list[Analysis]:
        return [self.of(name) for name in self.outcomes]

    def chance_within(self, points: Points) -> Floats:
        """The chance that each run's expected results meet every limit. Without a model, what was observed decides."""
        logs = np.zeros(len(points))
        for outcome in (x for x in self.outcomes.values() if x.is_limited):
            if outcome.name in self.modelled:
                found = self.of(outcome.name).predict_points(points)
                logs += log_chance_within(found.mean, found.sd, *outcome.limits)
            elif not outcome.is_met(self._whole.outcomes[outcome].values).any():
                logs += np.log(0.01)
        return np.exp(logs)

    def _losses(self, points: Points, optimism: float = 0.0) -> Floats:
        """For each aim that has a model, in standard deviations of its results."""
        columns = []
        for aim in (aim for aim in self.aims if aim.name in self.modelled):
            found = self.of(aim.name).predict_points(points)
            loss = aim.loss(found.mean) if aim.target is None or optimism else np.hypot(aim.loss(found.mean), found.sd)
            columns.append((loss - optimism * found.sd) / self.of(aim.name).model.scale)
        return np.column_stack(columns)

    @cached_property
    def _ideal(self) -> tuple[Floats, Floats]:
        """The best of each aim on the front of the runs made, and its range there."""
        losses, likely = self._losses(self._runs.points), self.chance_within(self._runs.points) >= 0.5
        losses = losses[likely] if likely.any() else losses
        front = losses[unbeaten(losses)]
        return front.min(axis=0), np.maximum(np.ptp(front, axis=0), 0.1)

    def _merit(self, points: Points, optimism: float = 0.0) -> Floats:
        scaled, chance = (self._losses(points, optimism) - self._ideal[0]) / self._ideal[1], self.chance_within(points)
        doubtful = chance < (0.1 if optimism else 0.5)
        return scaled.max(axis=1) + 0.01 * scaled.sum(axis=1) + doubtful * _OUT_OF_LIMITS * (1 - chance)

    def _on_front(self, points: Points) -> np.ndarray:
        likely = np.flatnonzero((self.chance_within(points) >= 0.5) & self.space.allows(points))
        return likely[unbeaten(self._losses(points[likely]))]

    def _ranked(self, points: Points, space: Space) -> np.ndarray:
        ranked = super()._ranked(points, space)
        return ranked[np.argsort(~np.isin(ranked, self._on_front(points)), kind="stable")]

    def front(self) -> list[Recommendation]:
        """The measured runs that, by the models' means, are within the limits and beaten by none."""
        count = len(self._on_front(self._runs.points))
        return self.ranking(count) if count else []

    def ranking(self, n: int = 5, *, untried: bool = False) -> list[Recommendation]:
        runs = super().ranking(n, untried=untried)
        points = self.space.encode([run.order for run in runs], [run.settings for run in runs])
        found, chances = (
            {name: x.predict_points(points) for name, x in self.modelled.items()},
            self.chance_within(points),
        )
        for i, run in enumerate(runs):
            estimates = {
                name: Estimate(float(p.mean[i]), float(p.low[i]), float(p.high[i])) for name, p in found.items()
            }
            estimates[self.aims[0].name] = Estimate(run.mean, run.low, run.high)
            runs[i] = replace(run, outcomes=estimates, chance=float(chances[i]))
        return runs

    def _loss_draws(self, points: Points) -> Floats:
        """A rival that is outside the limits in a draw is no rival in it."""
        rng = self._rng()
        losses = self.aims[0].loss(self.draws(points, rng))
        for outcome in (x for x in self.outcomes.values() if x.is_limited and x.name in self.modelled):
            met = outcome.is_met(rng.permutation(self.of(outcome.name).draws(points, rng)))
            losses = np.where(met, losses, np.maximum(losses, losses[:, [0]]))
        return losses

    def _headroom(self) -> Headroom:
        if len(self.aims) > 1:
            raise PermboError("Headroom is defined for one aim. Make the others limits, or watch the front instead.")
        found = super()._headroom()
        return found if self.front() else replace(found, advice="go on", judged=False)

    @property
    def advice(self) -> list[str]:
        said = list(self.hazard.statements)
        said += [
            sentence.replace("The results", f"The results of {name}")
            for name, x in self.modelled.items()
            for sentence in x.shift_advice
        ]
        if not self.front():
            return [*said, "By the model, no run is likely to be within the limits yet. Go on with new runs."]
        if len(self.aims) == 1:
            return [*said, self.headroom.statement]
        return [
            *said,
            f"By the model, the front has {len(self.front())} of the runs. Go on while new runs still join it.",
        ]
