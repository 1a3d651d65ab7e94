"""What a study has learnt: predictions, the order to recommend, effects, and whether to trust them."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from permbo.analysis import headroom, reruns
from permbo.analysis.check import Check
from permbo.analysis.estimates import Estimate, Prediction, Recommendation
from permbo.analysis.findings import Finding, find
from permbo.analysis.headroom import Headroom
from permbo.analysis.model import OutcomeModel
from permbo.analysis.ranking import Ranker
from permbo.analysis.untried import best_untried
from permbo.errors import FitError, Keyword, Message, PermboError, whole_number
from permbo.models import StructuredGP
from permbo.models.failures import FailureModel
from permbo.orders import Floats
from permbo.space import Order, Outcome, Points, Space
from permbo.space.outcomes import unknown_outcome
from permbo.strategies import History

if TYPE_CHECKING:
    from permbo.models.botorch.face import BotorchFace

_RIVALS = 250  # The most runs of each kind that are drawn jointly with the leader.
_LUCK = 0.8  # How much further a ranked run's interval reaches on the bad side, in standard deviations.
_LEVELS_OF_A_FACTOR = 101

# Untried rivals are sought at each of these degrees of optimism, in standard deviations.
_OPTIMISMS = (0.0, 1.5, 3.0)
_OPTIMISMS_IF_LISTED = (2.0,)


def _in_own_units(history: History, direction: str) -> dict[Outcome, History]:
    """Each outcome with its measurements. A history holds only the losses of an outcome that has no name."""
    if history.outcomes or direction == "minimize":
        return dict(history.by_outcome)
    return {Outcome("", "maximize"): history.negated()}


def _about(name: str, error: FitError) -> FitError:
    """The same error, led by the name of the outcome that could not be fitted, if it has one."""
    if not name:
        return error
    return FitError(Message('"{}": {}', name, error.cause), error.remedy)


def _estimate(prediction: Prediction, index: int) -> Estimate:
    return Estimate(float(prediction.mean[index]), float(prediction.low[index]), float(prediction.high[index]))


class Analysis:
    """Models of the results as they are, in their own units, and what follows from them. Get one from `Study.analysis`.

    The ranking, the front, the headroom and the advice allow for every outcome. Predictions, effects, the noise and
    the check are those of the first aim, and `of(name)` gives any other outcome's. Predictions are for an average
    block, and for the middle of any drift.

    Args:
        space: The runs that may be made.
        history: The runs so far, and their results.
        direction: "minimize" or "maximize", for an outcome without a name. Named ones have their own.
        seed: The seed of all randomness.

    Attributes:
        outcomes: Each outcome by name. That of a study without named outcomes is "".
        aims: The outcomes that are minimized, maximized or have a target.

    Raises:
        FitError: The first aim has too few results, or they do not differ.
    """

    def __init__(self, space: Space, history: History, direction: str, seed: int) -> None:
        self.space = space
        self._history = history
        self._seed = seed
        self._histories = _in_own_units(history, direction)
        self.outcomes = {outcome.name: outcome for outcome in self._histories}
        self.aims = [outcome for outcome in self._histories if outcome.aim]

        first_aim = self.aims[0]
        try:
            self._first_aim = OutcomeModel(space, self._histories[first_aim], first_aim.direction, seed)
        except FitError as error:
            raise _about(first_aim.name, error) from None
        self._analyses = {first_aim.name: self}  # The other outcomes are fitted when they are first needed.

    def _rng(self) -> np.random.Generator:
        """A fresh generator, so that no answer depends on what was asked before it."""
        return np.random.default_rng(self._seed)

    # The models

    def of(self, name: str | None) -> "Analysis":
        """The analysis of one outcome, as if it were the study's only one. For the first aim or None, this analysis."""
        name = name or self.aims[0].name
        if name not in self.outcomes:
            raise unknown_outcome(name, self.outcomes)
        if name not in self._analyses:
            outcome = self.outcomes[name]
            history = self._histories[outcome]
            if outcome.direction == "maximize":
                history = history.negated()
            try:
                self._analyses[name] = Analysis(self.space, history, outcome.direction, self._seed)
            except FitError as error:
                raise _about(name, error) from None
        return self._analyses[name]

    @cached_property
    def modelled(self) -> dict[str, "Analysis"]:
        """The analysis of each outcome that has enough results for a model, by name."""
        analyses = {}
        for name in self.outcomes:
            with suppress(FitError):
                analyses[name] = self.of(name)
        return analyses

    @cached_property
    def _models(self) -> dict[str, OutcomeModel]:
        """The model of each outcome that has one, by name."""
        return {name: analysis._first_aim for name, analysis in self.modelled.items()}

    @cached_property
    def _ranker(self) -> Ranker:
        return Ranker(self.space, self._histories, self._models)

    @cached_property
    def failure_model(self) -> FailureModel:
        """Where runs fail: `statements` in words, and `risk(points)`."""
        return FailureModel(self.space, self._history.succeeded, self._history.failed)

    @property
    def hazard(self) -> FailureModel:
        """The same as `failure_model`, under its first name."""
        return self.failure_model

    def to_botorch(self) -> "BotorchFace":
        """A BoTorch `Model` on float orders, in the results' own units, with an output for each outcome."""
        from permbo.models.botorch.face import BotorchFace

        models = [self.of(name)._first_aim for name in self.outcomes]
        return BotorchFace([model.gp for model in models], [model.sign for model in models], [*self.outcomes.values()])

    # Which run is best

    def ranking(self, n: int = 5, *, untried: bool = False) -> list[Recommendation]:
        """The best allowed runs by the models' means, which allows for noise.

        Runs that are likely to be within the limits come first. With several aims the front leads, and on the front
        the run whose worst aim is least bad.

        Args:
            n: The most runs to give.
            untried: Whether runs that were never made compete with the measured ones.
        """
        n = whole_number("The number of orders", n, 1)
        points = self._first_aim.runs.points
        if untried:
            points = points.join(self._best_untried(optimism=0)[:n])
        best = self._ranker.ranked(points, self.space)[:n]

        prediction = self._allowing_for_luck(self.predict_points(points))
        recommendations = [self._recommendation(points, prediction, index) for index in best.tolist()]
        return self._with_every_outcome(recommendations, points[best])

    def _allowing_for_luck(self, prediction: Prediction) -> Prediction:
        """The intervals stretched on the bad side, since a run that ranks high has more likely been lucky than not."""
        luck = _LUCK * prediction.sd
        if self.aims[0].direction == "maximize":
            return replace(prediction, low=prediction.low - luck)
        return replace(prediction, high=prediction.high + luck)

    def _recommendation(self, points: Points, prediction: Prediction, index: int) -> Recommendation:
        """One of the points, with what is predicted and what was observed of the first aim."""
        [(order, settings)] = self.space.decode(points[index])
        estimate = _estimate(prediction, index)
        observed, measurements = self._observed(index)
        return Recommendation(order, settings, estimate.mean, estimate.low, estimate.high, observed, measurements)

    def _with_every_outcome(self, recommendations: list[Recommendation], points: Points) -> list[Recommendation]:
        """The recommendations for `points`, with their chance of meeting the limits and each named outcome."""
        predictions = {name: model.predict(points) for name, model in self._models.items() if name}
        chances = self.chance_within(points)
        first_aim = self.aims[0].name
        completed = []
        for index, run in enumerate(recommendations):
            estimates = {name: _estimate(prediction, index) for name, prediction in predictions.items()}
            if first_aim in estimates:  # Its interval allows for luck.
                estimates[first_aim] = Estimate(run.mean, run.low, run.high)
            completed.append(replace(run, outcomes=estimates, chance=float(chances[index])))
        return completed

    def _observed(self, index: int) -> tuple[float | None, int]:
        """The mean and the number of a run's measurements of the first aim. Untried runs follow the measured ones."""
        runs = self._first_aim.runs
        if index >= len(runs.points):
            return None, 0
        mean = self._first_aim.in_units(runs.means[index])
        without_rounding_error = float(f"{mean:.12g}")
        return without_rounding_error, int(runs.counts[index])

    def _best_untried(self, optimism: float) -> Points:
        """Untried runs that are safe to make, best first if each aim is that many standard deviations better."""
        measured = self._first_aim.history
        losses = replace(measured, values=self.aims[0].loss(measured.values))
        cost = partial(self._ranker.cost, optimism=optimism)
        return best_untried(self.space, losses, cost, self.failure_model, self._rng())

    def chance_within(self, points: Points) -> Floats:
        """The probability that the expected results of each of n points meet every limit. Of shape (n,).

        For an outcome that has no model yet, what was observed decides.
        """
        return self._ranker.chance_within(points)

    @cached_property
    def _front_size(self) -> int:
        return len(self._ranker.front(self._first_aim.runs.points))

    def front(self) -> list[Recommendation]:
        """The measured runs that, by the models' means, are within the limits and beaten by none."""
        if self._front_size == 0:
            return []
        return self.ranking(self._front_size)

    # What to do next

    @cached_property
    def headroom(self) -> Headroom:
        """How much better the best run in the space may be than the recommended one, from joint draws."""
        if len(self.aims) > 1:
            raise PermboError("Headroom is defined for one aim.", "Make the others limits, or watch the front instead.")
        points = self._first_aim.runs.points
        measured = points[self._ranker.ranked(points, self.space)[:_RIVALS]]
        optimisms = _OPTIMISMS_IF_LISTED if self.space.listing else _OPTIMISMS
        untried = [self._best_untried(optimism)[:_RIVALS] for optimism in optimisms]
        losses = self._ranker.loss_draws(measured.join(*untried).distinct(), self._rng())

        nothing_is_untried = all(len(rivals) == 0 for rivals in untried)
        judged = self._front_size > 0 and (self.check.is_a_guide or nothing_is_untried)
        return headroom.from_draws(losses, len(measured), self._first_aim.effects.spread, judged=judged)

    def worth_repeating(self, n: int, fixed: Mapping[str, Any] | None = None) -> list[tuple[Order, dict[str, Any]]]:
        """The measured runs whose repetition helps most, each as its order and its settings.

        Args:
            n: The number of runs.
            fixed: Settings of some factors, which the runs must have.
        """
        space = self.space.holding(fixed or {})
        points = self._first_aim.runs.points
        available = int(space.allows(points).sum())
        if available < n:
            runs = "earlier runs with those settings" if fixed else "earlier runs"
            raise PermboError(f"Only {available} {runs} can be repeated.", Message("Lower {}.", Keyword("reruns")))

        candidates = self._ranker.ranked(points, space)[: max(_RIVALS, n)]
        losses = self._ranker.loss_draws(points[candidates], self._rng())
        blocks = [self._first_aim.blocks_of(run) for run in candidates]
        chosen = reruns.choose(losses, blocks, n, link_blocks=bool(self.shifted_by))
        return space.decode(points[candidates[chosen]])

    @property
    def advice(self) -> list[str]:
        """Plain sentences on where runs fail, on shifts between blocks, and on what to do next."""
        sentences = list(self.failure_model.statements)
        for name, model in self._models.items():
            sentences += model.shift_advice(name)
        sentences.append(self._next_step())
        return sentences

    def _next_step(self) -> str:
        """The sentence on whether to go on."""
        has_limits = any(outcome.is_limited for outcome in self.outcomes.values())
        if has_limits and self._front_size == 0:
            return "By the model, no run is likely to be within the limits yet. Go on with new runs."
        if len(self.aims) > 1:
            return f"By the model, the front has {self._front_size} of the runs. Go on while new runs still join it."
        return self.headroom.statement

    # The first aim's predictions

    @property
    def model(self) -> StructuredGP:
        """The Gaussian process of the first aim, in standardized units in which smaller is better."""
        return self._first_aim.gp

    def predict(self, orders: Iterable[Any], settings: Iterable[Mapping[str, Any]] | None = None) -> Prediction:
        """The expected result of each run, with a 95% interval.

        Args:
            orders: The order of each run, as labels.
            settings: The settings of each run by factor, if the space has factors.
        """
        return self.predict_points(self.space.encode(orders, settings))

    def predict_points(self, points: Points) -> Prediction:
        """The expected result of each point, with a 95% interval."""
        return self._first_aim.predict(points)

    def draws(self, points: Points, rng: np.random.Generator) -> Floats:
        """Joint draws of the expected results, of shape (draws, points)."""
        return self._first_aim.draws(points, rng)

    def rounded(self, value: float) -> str:
        """A result as text, with enough digits to tell runs apart, however large results are beside their spread."""
        decimals = 2 - math.floor(math.log10(self.model.scale))
        number = round(value, decimals) + 0.0  # Adding zero turns -0.0 into 0.0.
        return f"{number:.15g}"

    @property
    def check(self) -> Check:
        """How well each run is predicted by the others, and so whether to trust the model."""
        return self._first_aim.check

    # The first aim's noise and shifts

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement: from the replicates if there are any, else the model's."""
        return self._first_aim.noise

    @property
    def replicated(self) -> bool:
        """Whether `noise` comes from replicates."""
        return self._first_aim.replicated

    @property
    def shifted_by(self) -> list[str]:
        """Which of "block" and "drift" the data asks for."""
        return self._first_aim.shifted_by

    @property
    def shift_advice(self) -> list[str]:
        """A sentence on the shifts between blocks and on drift, if there are any."""
        return self._first_aim.shift_advice()

    def block_effects(self) -> dict[Any, float]:
        """How far each block's results are shifted from the average block's, drift included. A name may be None."""
        return self._first_aim.block_effects()

    # What the first aim depends on

    @cached_property
    def findings(self) -> list[Finding]:
        """The few statements on the first aim that the data supports, the largest effect first."""
        return find(self._first_aim, self.aims[0], self._rng())

    @property
    def structure(self) -> str | None:
        """What the results depend on most: a `Structure`'s name, such as "precedence" or "adjacency"."""
        return next(iter(self.model.shares), None)

    def precedence_effects(self) -> Floats:
        """[a, b] is the mean result with a before b, less that with b before a. Of shape (m, m).

        It is NaN where a rule decides. In a sequence, the first occurrences of the two count.
        """
        return self._first_aim.effects.precedence()

    def position_effects(self) -> Floats:
        """[a, p] is the mean result with a at position p, less the mean of all. Of shape (m, steps).

        It is NaN where rules forbid that position.
        """
        return self._first_aim.effects.position()

    def presence_effects(self) -> Floats:
        """For each component, the mean result with it, less that without. NaN for one that every run has."""
        return self._first_aim.effects.presence()

    def importance(self) -> Floats:
        """For each component, the standard deviation of the result that comes of where it stands, or of its absence."""
        return self._first_aim.effects.importance()

    def factor_effects(self, name: str, outcome: str | None = None) -> tuple[list[Any], Prediction]:
        """The recommended run with one factor moved through its range: the settings, and their predictions.

        Args:
            name: The factor to move.
            outcome: The outcome to predict. None is the first aim.
        """
        if name not in self.space.factors:
            raise PermboError(f'"{name}" is no factor.', f"The study has: {', '.join(self.space.factors) or 'none'}.")
        factor = self.space.factors[name]
        grid = np.unique(factor.from_unit(np.linspace(0, 1, _LEVELS_OF_A_FACTOR)))
        levels = [factor.decode(value) for value in grid]

        [best] = self.ranking(1)
        orders = [best.order] * len(levels)
        settings = [{**best.settings, name: level} for level in levels]
        return levels, self.of(outcome).predict(orders, settings)
