"""How the default strategy fits its Gaussian process: what is done to the results, and how much effort is spent."""

from typing import NamedTuple

import numpy as np

from permbo.models import StructuredGP
from permbo.models.gp.model import SAMPLED_RUNS
from permbo.models.gp.terms import Structures
from permbo.models.gp.warping import ranks, tame
from permbo.space import Space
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
    """
    on_ranks = has_cliffs(space) and not keep_scale
    if on_ranks:
        values = ranks(history.values)
        kept = np.ones(len(values), dtype=bool)
    else:
        values, kept = tame(history.values)
    points = history.points[kept]

    results = len(history.values)
    start = _last_state(history)
    results_before = start["results"] if start else 0
    steps, kernels = effort(space, len(points.distinct()), abs(results - results_before))

    gp = StructuredGP.fit(
        space,
        points,
        values[kept],
        rng,
        structures=structures,
        start=start,
        steps=steps,
        kernels=kernels,
        warped=not (keep_scale or on_ranks),
        weighted=weighted,
        blocks=None if history.blocks is None else history.blocks[kept],
        times=None if history.times is None else history.times[kept],
    )
    return gp, {**gp.state, "results": results}
