"""How the default strategy fits its Gaussian process: what is done to the results, and how much effort is spent."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from permbo.models import StructuredGP
from permbo.models.gp.model import SAMPLED_RUNS
from permbo.models.gp.terms import Structures
from permbo.models.gp.warping import ranks, tame
from permbo.models.suspects.gross import Cause, outside
from permbo.space import Space
from permbo.strategies import suspects
from permbo.strategies.base import History, Note

# The Metropolis chain takes some steps at every ask, and more for each result that is new to it.
_BASE_STEPS = 80
_STEPS_PER_RESULT = 20
_MOST_STEPS = 600

# Few runs leave the kernel in most doubt, and make a step cheap. So steps times runs squared is kept up to this.
_CHAIN_WORK = 200_000
_FEWEST_RUNS = 14

# Enough kernels are averaged that kernels times runs is about this.
_KERNEL_WORK = 240
_FEWEST_KERNELS = 3
_MOST_KERNELS = 16

# More runs than this settle the kernel, so that a few steps and two samples of it do.
_MANY_RUNS = 120

# A tiny space is cheap to score, so enough kernels are affordable that the seed hardly sways the choice.
_SCORING_WORK = 3072
_MOST_TINY_KERNELS = 128
_STEPS_PER_KERNEL = 64

# A surprise among the best one in this many results is followed up, and not set aside.
_PROMISING = 4


class Effort(NamedTuple):
    """The number of steps that the chain takes, and the number of kernels that are kept from it."""

    steps: int
    kernels: int


def has_cliffs(space: Space) -> bool:
    """Whether runs are sequences without factors, in which a missing or harmful step makes cliffs of every height.

    Among those, only the ranks of the results keep small gains in view.
    """
    return not space.is_permutation and not space.factors


def effort(space: Space, runs: int, new_results: int) -> Effort:
    """What to spend on a fit to this many distinct runs, of whose results the chain has not seen `new_results`."""
    steps = min(_BASE_STEPS + _STEPS_PER_RESULT * new_results, _MOST_STEPS)
    steps = max(steps, _CHAIN_WORK // max(runs, _FEWEST_RUNS) ** 2)
    if runs > _MANY_RUNS:
        fewer_steps = steps * _MANY_RUNS // min(runs, SAMPLED_RUNS) // 2
        return Effort(steps=max(fewer_steps, 2), kernels=2)

    kernels = _KERNEL_WORK // max(runs, 1)
    kernels = min(max(kernels, _FEWEST_KERNELS), _MOST_KERNELS)
    affordable = int(min(_SCORING_WORK // space.size, _MOST_TINY_KERNELS))
    if affordable > kernels:
        return Effort(steps=max(steps, _STEPS_PER_KERNEL * affordable), kernels=affordable)
    return Effort(steps, kernels)


def _last_state(history: History) -> Note | None:
    """The latest note that says where the chain stopped."""
    for note in reversed(history.notes):
        if "kernel" in note:
            return note
    return None


def fit_gp(
    space: Space,
    history: History,
    rng: np.random.Generator,
    *,
    structures: Structures | None,
    weighted: bool,
    keep_scale: bool,
    direction: str = "minimize",
) -> tuple[StructuredGP, Note]:
    """A model of one outcome, whose chain goes on from where the last proposal's stopped, and the note to store.

    Args:
        space: The space of the runs.
        history: The outcome's measurements, with the notes of its own model.
        rng: The source of all randomness.
        structures: What the kernel may be made of. None is the default for the space.
        weighted: Whether to learn which components matter most.
        keep_scale: Whether all results but outliers stay on a linear scale, as a limit, a target or a hypervolume
            needs. Otherwise they may be replaced by their ranks or their logarithms.
        direction: Which way the history's values are better, "minimize" or "maximize".
    """
    sign = 1.0
    losses = history
    if direction == "maximize":
        sign = -1.0
        losses = history.negated()

    on_ranks = has_cliffs(space) and not keep_scale
    holds_a_needle = False
    if on_ranks:
        losses = _without(losses, np.flatnonzero(outside(losses.values, losses.plausible)).tolist())
        losses = replace(losses, values=ranks(losses.values))
    else:
        ordinary = _without(losses, _to_set_aside(losses))
        losses = _tamed(ordinary)
        holds_a_needle = losses.values.min(initial=np.inf) != ordinary.values.min(initial=np.inf)

    results = len(history.values)
    start = _last_state(history)
    results_before = start["results"] if start else 0
    steps, kernels = effort(space, len(losses.points.distinct()), abs(results - results_before))

    def fit(part: History, rng: np.random.Generator, *, warped: bool) -> StructuredGP:
        return StructuredGP.fit(
            space,
            part.points,
            part.values,
            rng,
            structures=structures,
            start=start,
            steps=steps,
            kernels=kernels,
            warped=warped,
            weighted=weighted,
            blocks=part.blocks,
            times=part.times,
        )

    def refit(part: History) -> StructuredGP:
        # It has a generator of its own, so that a test which finds no suspect leaves the proposal as it was.
        return fit(part, np.random.default_rng(results), warped=False)

    believed = replace(losses, values=sign * losses.values)
    gp = fit(believed, rng, warped=not (keep_scale or on_ranks))
    # Around a needle that was pulled in, the errors say more of the needle than of the other results.
    is_promising = losses.values <= np.sort(losses.values)[len(losses.values) // _PROMISING]
    if not on_ranks and not holds_a_needle and suspects.is_worth_pursuing(gp, is_promising):
        gp = suspects.pursue(believed, gp, refit, spared=np.flatnonzero(is_promising).tolist()).gp
    return gp, {**gp.state, "results": results}


def _to_set_aside(losses: History) -> list[int]:
    """The gross suspects that the search is better off without.

    It keeps two kinds, which are then tamed. One that would lead may be a needle, and a loop makes no rerun to find
    out. Several bad ones that are no slips mark a region to keep away from.
    """
    causes = suspects.gross(losses)
    if not causes:
        return []
    best_believed = losses.without(causes).values.min(initial=np.inf)
    is_implausible = outside(losses.values, losses.plausible)
    good = [index for index in causes if losses.values[index] < best_believed]
    bad = [index for index in causes if losses.values[index] >= best_believed]

    kept = {index for index in good if not is_implausible[index]}
    to_avoid = [index for index in bad if causes[index] in (Cause.PENALTY, Cause.OTHER_RUNS)]
    if len(to_avoid) > 1:
        kept.update(to_avoid)
    return [index for index in causes if index not in kept]


def _without(losses: History, indices: list[int]) -> History:
    """The history less some measurements, unless that leaves nothing to learn from."""
    rest = losses.without(indices)
    if indices and len(np.unique(rest.values)) < 2:
        return losses
    return rest


def _tamed(losses: History) -> History:
    """The history with its outliers pulled in, so that they cannot flatten the differences between the others."""
    values, kept = tame(losses.values)
    if losses.confirmed is not None:
        kept |= losses.confirmed
    return replace(losses, values=values).without(np.flatnonzero(~kept).tolist())
