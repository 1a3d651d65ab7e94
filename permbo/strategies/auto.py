"""The default strategy."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from permbo.errors import FitError, PermboError
from permbo.models import StructuredGP, Surrogate
from permbo.models.gp.model import SAMPLED_RUNS
from permbo.models.gp.terms import Structures, with_chances
from permbo.models.gp.warping import ranks, tame
from permbo.orders import Floats
from permbo.space import Points, Space
from permbo.space.outcomes import is_one_aim
from permbo.strategies import stalls
from permbo.strategies.acquisition import Acquisition, log_expected_improvement
from permbo.strategies.base import History, Note
from permbo.strategies.batches import Worth
from permbo.strategies.bayesian import BayesianStrategy, Improvement
from permbo.strategies.fronts import FrontWorth, Modelled
from permbo.strategies.initial import Design
from permbo.strategies.search import LocalSearch, Search

_INITIAL_RUNS = 10  # Even at m = 40, more runs do no better.
_ON_RANKS = 1.6  # The boldness is raised to this power on ranks, where timid steps are wasted on plateaus.
# The chain's steps: some at every ask, and more for each result that is new to it.
_BASE_STEPS, _STEPS_PER_RESULT, _MOST_STEPS = 80, 20, 600
# Few runs leave the kernel in most doubt, and make a step cheap. So steps times runs squared is kept up to this.
_CHAIN_WORK, _FEWEST_RUNS = 200_000, 14
# The kernels that are averaged: enough that kernels times runs is about `_KERNEL_WORK`.
_KERNEL_WORK, _FEWEST_KERNELS, _MOST_KERNELS = 240, 3, 16
_MANY_RUNS = 120
# A tiny space is cheap to score, so enough kernels are affordable that the seed hardly sways the choice.
_SCORING_WORK, _MOST_TINY_KERNELS, _STEPS_PER_KERNEL = 3072, 128, 64


def _is_ranked(space: Space) -> bool:
    """A missing or harmful step makes cliffs of every height. Among them, only ranks keep small gains in view."""
    return not space.is_permutation and not space.factors


def _effort(space: Space, runs: int, new_results: int) -> tuple[int, int]:
    """The steps of the chain, and the kernels to keep from it."""
    steps = min(_BASE_STEPS + _STEPS_PER_RESULT * new_results, _MOST_STEPS)
    steps = max(steps, _CHAIN_WORK // max(runs, _FEWEST_RUNS) ** 2)
    if runs > _MANY_RUNS:  # These settle the kernel, so a few steps and two samples of it do.
        return max(steps * _MANY_RUNS // min(runs, SAMPLED_RUNS) // 2, 2), 2
    kernels = min(max(_KERNEL_WORK // max(runs, 1), _FEWEST_KERNELS), _MOST_KERNELS)
    if (affordable := int(min(_SCORING_WORK // space.size, _MOST_TINY_KERNELS))) > kernels:
        return max(steps, _STEPS_PER_KERNEL * affordable), affordable
    return steps, kernels


@dataclass(frozen=True)
class _Widened:
    """A model whose standard deviations are multiplied by `factor`."""

    model: StructuredGP
    factor: float

    @property
    def best(self) -> float:
        return self.model.best

    def predict(self, points: Points) -> tuple[Floats, Floats]:
        mean, sd = self.model.predict(points)
        return mean, self.factor * sd

    def believing(self, points: Points) -> Surrogate:
        return _Widened(self.model.believing(points), self.factor)


class AutoStrategy(BayesianStrategy):
    """A small foldover design, a kernel learnt from the data, and EI climbed from the best run so far.

    A smooth kernel is too sure of itself near the best run, and EI then takes steps that are too small. So the
    standard deviations are multiplied by up to `boldness`. The position kernel is rough enough already, and the
    factor falls to 1 as its share grows. With `weighted`, the model learns which components matter most. With
    `restarts`, a search that has stalled moves on to another region.
    """

    def __init__(
        self,
        *,
        design: Design | None = None,
        structures: Structures | None = None,
        acquisition: Acquisition = log_expected_improvement,
        search: Search | None = None,
        boldness: float = 2.0,
        weighted: bool = True,
        restarts: bool = True,
    ) -> None:
        super().__init__(design, acquisition, LocalSearch() if search is None else search)
        if not 0 < boldness < 100:
            raise PermboError(f"The boldness is {boldness}. Give a number above 0 and below 100; 1 is plain EI.")
        self.weighted, self.restarts = weighted, restarts
        self.structures, self.boldness = None if structures is None else with_chances(structures), boldness

    def initial_size(self, space: Space, budget: int | None) -> int:
        covering = math.ceil(2 * space.m / sum(space.length))  # Enough runs to have each component once.
        usual = max(min(2 * space.m, _INITIAL_RUNS), covering) + 2 * len(space.factors)
        return usual if budget is None else min(usual, max(2, 2 * ((budget + 2) // 4)))

    def fit(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Surrogate, Note]:
        model, note = self._model(space, history, rng, reshaped=True)
        power = _ON_RANKS if _is_ranked(space) else 1.0
        return _Widened(model, self.boldness ** (power * (1 - model.shares.get("position", 0.0)))), note

    def _model(
        self, space: Space, history: History, rng: np.random.Generator, *, reshaped: bool
    ) -> tuple[StructuredGP, Note]:
        """Unless the results may be `reshaped`, all but outliers stay on a straight scale."""
        values, keep = tame(history.values)
        if ranked := reshaped and _is_ranked(space):
            values, keep = ranks(history.values), np.ones_like(keep)
        points, values = history.points[keep], values[keep]
        # The chain goes on from the last proposal's, for longer when many results have come in since.
        last = next((note for note in reversed(history.notes) if "kernel" in note), None)
        steps, kernels = _effort(space, len(points.distinct()), abs(len(keep) - (last["results"] if last else 0)))
        model = StructuredGP.fit(
            space,
            points,
            values,
            rng,
            structures=self.structures,
            start=last,
            steps=steps,
            kernels=kernels,
            warped=reshaped and not ranked,
            weighted=self.weighted,
            blocks=None if history.blocks is None else history.blocks[keep],
            times=None if history.times is None else history.times[keep],
        )
        return model, {**model.state, "results": len(keep)}

    def _one_aim(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Worth, History, Note]:
        model, note = self.fit(space, history, rng)
        # A listed space is searched whole, so it cannot stall. A subclass's own model may have no distances.
        if not (self.restarts and space.listing is None and isinstance(model, _Widened)):
            return Improvement(model, self.acquisition, model.best), history, note
        # On ranks ties are the rule, and the boldness allows for them.
        region = stalls.promising(space, history, model.model.distances, rng, plateaus=not _is_ranked(space))
        if not len(region.spent):
            return Improvement(model, self.acquisition, model.best - region.margin), history, note
        best = float(model.predict(history.points[region.leader])[0][0])
        worth = stalls.Confined(Improvement(model, self.acquisition, best - region.margin), region)
        return worth, replace(history, values=np.where(region.inside, history.values, history.values.max())), note

    def worth(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Worth, History, Note]:
        if is_one_aim(history.outcomes):
            return self._one_aim(space, history, rng)
        if self.acquisition is not log_expected_improvement:
            raise PermboError(
                "An acquisition of your own scores one aim. For more, write a Strategy, as docs/extending.md shows."
            )
        parts, notes = [], {}
        for outcome, own in history.outcomes.items():
            earlier = [
                note["outcomes"][outcome.name] for note in history.notes if outcome.name in note.get("outcomes", ())
            ]
            with suppress(FitError):  # An outcome that has not varied yet cannot guide the search.
                if outcome.aim or outcome.is_limited:
                    model, notes[outcome.name] = self._model(space, replace(own, notes=earlier), rng, reshaped=False)
                    levels = {
                        k: (x - model.centre) / model.scale
                        for k in ("target", "low", "high")
                        if (x := getattr(outcome, k)) is not None
                    }
                    parts.append(Modelled(replace(outcome, **levels), model))
        if not parts:
            raise FitError("No outcome has results that differ")
        made = history.succeeded
        worth = FrontWorth.of(parts, made[space.allows(made)] or made, self.initial_size(space, None))
        # The search climbs from the runs on the front, or else from those nearest to the limits.
        standing = np.where(np.isin(np.arange(len(worth.runs)), worth.leaders), -1.0, worth.shortfalls)
        return worth, replace(history, points=worth.runs, values=standing, blocks=None, times=None), {"outcomes": notes}
