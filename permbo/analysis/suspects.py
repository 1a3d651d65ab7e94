"""Describing each measurement that the model of an outcome has set aside."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from permbo.analysis.model import OutcomeModel, as_losses
from permbo.analysis.ranking import LIKELY, POSSIBLE, Ranker
from permbo.models.suspects.gross import Cause, unslipped, usual_range
from permbo.models.suspects.wording import Suspect
from permbo.space import Outcome, Points
from permbo.strategies import History
from permbo.strategies.suspects import gross

_FIT_OF_A_CORRECTION = 4.0  # How far from what was expected a corrected value may be, in standard deviations.


def by_model(model: OutcomeModel, outcome: Outcome) -> dict[int, Suspect]:
    """The suspects of an outcome that has a model, by their indices in `model.told`."""
    told = model.told
    suspects = {}
    for index, cause in model.set_aside.items():
        value = float(told.values[index])
        expected, sd = model.expectation_of(index)
        probable = None
        if cause != Cause.PENALTY:
            probable = _probable(
                value, expected - _FIT_OF_A_CORRECTION * sd, expected + _FIT_OF_A_CORRECTION * sd, told
            )
        if cause == Cause.SLIP and probable is None:
            probable = _probable(value, *usual_range(model.history.values), told)

        is_contradicted = any(other not in model.set_aside for other in told.replicates_of(index).tolist())
        if cause in (Cause.SLIP, Cause.OTHER_RUNS):
            cause = _likely_cause(probable, is_contradicted)
        suspect = _described(told, index, outcome, cause, expected)
        suspects[index] = replace(suspect, probable=probable)
    return suspects


def without_model(history: History, outcome: Outcome) -> dict[int, Suspect]:
    """The gross suspects of an outcome that has too few results for a model, by their indices in its history."""
    causes = gross(as_losses(history, outcome.direction))
    others = history.without(causes).values
    expected = math.nan
    if len(others):
        expected = float(np.median(others))
    return {index: _described(history, index, outcome, cause, expected) for index, cause in causes.items()}


def _probable(value: float, low: float, high: float, history: History) -> float | None:
    """The value with its decimal point moved to lie between two bounds and in the plausible range, if it can be."""
    least, most = history.plausible or (-math.inf, math.inf)
    moved = unslipped(value, low, high)
    if moved is None or not least <= moved <= most:
        return None
    return moved


def _likely_cause(probable: float | None, is_contradicted: bool) -> Cause:
    if probable is not None:
        return Cause.SLIP
    if is_contradicted:
        return Cause.REPLICATES
    return Cause.OTHER_RUNS


def awaits_a_rerun(model: OutcomeModel, index: int) -> bool:
    """Whether a rerun could settle a suspect: its run is allowed and was measured only once, and it is no crash."""
    is_allowed = model.space.allows(model.told.points[index])[0]
    return bool(is_allowed) and model.set_aside[index] != Cause.PENALTY and len(model.told.replicates_of(index)) == 0


def would_lead(model: OutcomeModel, outcome: Outcome, index: int, ranker: Ranker, leader: Points) -> bool:
    """Whether a suspect's run would be the best if the value were true, by that value or by being within a limit."""
    point = model.told.points[index]
    value = model.told.values[index]
    if not outcome.is_met(value) or ranker.chance_within(point, besides=outcome.name)[0] < POSSIBLE:
        return False
    if not outcome.aim:
        costs = ranker.cost_in_aims(point.join(leader))
        return bool(ranker.chance_within(point)[0] < LIKELY and costs[0] < costs[1])
    measured = model.gp.runs.points
    is_rival = model.space.allows(measured) & (ranker.chance_within(measured) >= LIKELY)
    rivals = model.in_units(model.gp.fitted[is_rival])
    return bool(outcome.loss(value) < outcome.loss(rivals).min(initial=np.inf))


def _described(history: History, index: int, outcome: Outcome, cause: Cause, expected: float) -> Suspect:
    """One measurement as a suspect, with its trial and that trial's replicates."""
    value = float(history.values[index])
    trial = index + 1
    replicate = 1
    replicates: Mapping[int, float] = {1: value}
    if history.sources is not None:
        trial, replicate = history.sources[index].tolist()
        of_trial = history.sources[:, 0] == trial
        replicates = dict(zip(history.sources[of_trial, 1].tolist(), history.values[of_trial].tolist(), strict=True))
    return Suspect(
        trial, outcome.name, replicate, value, expected, cause, plausible=history.plausible, replicates=replicates
    )
