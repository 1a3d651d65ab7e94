"""All effects of one kind, with their errors, for plots. Each is in the outcome's units."""

import math

import numpy as np

from permbo.analysis.findings.covariance import Covariances
from permbo.analysis.findings.features import BEFORE, STEP, Feature, indicators
from permbo.analysis.findings.surface import Contrasts, surface_of
from permbo.analysis.model import OutcomeModel
from permbo.orders import Floats

_MOST_STRETCHES = 12  # Of steps. With more, too few reference runs would have a component in each.


def _stacked(rows: list[Contrasts]) -> Contrasts:
    return Contrasts(np.array([row.mean for row in rows]), np.array([row.sd for row in rows]))


def precedence(model: OutcomeModel, components: list[int]) -> Contrasts:
    """[i, j] is the mean with the i-th of these components before the j-th, less that with the two the other way."""
    surface = surface_of(model)
    rows = []
    for a in components:
        before = indicators([Feature(BEFORE, a, b) for b in components], surface.layout)
        after = indicators([Feature(BEFORE, b, a) for b in components], surface.layout)
        rows.append(surface.contrasts(before, after))
    return _stacked(rows)


def position(model: OutcomeModel, components: list[int]) -> Contrasts:
    """[i, p] is the mean with the i-th of these components at step p, less the mean of all runs."""
    surface = surface_of(model)
    every_run = np.ones((len(surface.points), 1), dtype=bool)
    rows = []
    for a in components:
        at_step = indicators([Feature(STEP, a, step) for step in range(model.space.steps)], surface.layout)
        rows.append(surface.contrasts(at_step, every_run))
    return _stacked(rows)


def presence(model: OutcomeModel) -> Contrasts:
    """For each component, the mean with it, less that without. It is NaN for one that every run has."""
    surface = surface_of(model)
    return surface.contrasts(surface.layout.present, ~surface.layout.present)


def importance(model: OutcomeModel) -> Contrasts:
    """For each component, the standard deviation between the means for each step that it may have, or its absence.

    Its error is that of the linear approximation about the posterior mean (the delta method).
    """
    surface = surface_of(model)
    q = len(surface.points)
    steps_per_stretch = math.ceil(model.space.steps / _MOST_STRETCHES)
    errors = surface.errors - surface.errors.mean(axis=1, keepdims=True)
    drawn = errors.shape[1]

    spreads = np.zeros(model.space.m)
    sds = np.full(model.space.m, np.inf)
    for a, first_steps in enumerate(surface.layout.first_steps.T):
        _, stretches, sizes = np.unique(first_steps // steps_per_stretch, return_inverse=True, return_counts=True)
        main_effect = (np.bincount(stretches, surface.deviations) / sizes)[stretches]
        variance = main_effect.var()
        if not surface.is_complete:  # Sampling the reference runs adds this much by chance.
            variance -= (len(sizes) - 1) / q * (surface.deviations - main_effect).var()
        if variance > 0 and len(sizes) > 1:
            spreads[a] = math.sqrt(variance)
            if surface.is_informed:
                direction = main_effect[:drawn] / main_effect.std()
                sds[a] = (errors @ direction).std() / drawn
    return Contrasts(spreads, sds)


def block_sds(model: OutcomeModel) -> Floats:
    """The posterior standard deviation of each block's shift, in the order of `model.block_effects()`."""
    blocks = model.gp.runs.blocks
    if blocks is None:
        return np.empty(0)
    covariances = Covariances(model.gp, weighted=True)
    members = blocks[:, None] == np.unique(blocks)
    averaging = members / members.sum(axis=0)
    cross = covariances.shifts() @ averaging

    # The constant mean is unknown, so only the differences from one run, here the first, say anything.
    total = covariances.among_runs + covariances.noise()
    differences = total[1:, 1:] - total[1:, :1] - total[:1, 1:] + total[0, 0]
    cross_differences = cross[1:] - cross[0]
    explained = (cross_differences * np.linalg.solve(differences, cross_differences)).sum(axis=0)
    variances = (averaging * cross).sum(axis=0) - explained
    return model.gp.scale * np.sqrt(variances.clip(min=0))
