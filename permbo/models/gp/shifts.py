"""What shifts results whatever the order: the block that they were measured in, and a slow drift.

Each is a random effect: a covariance between runs that is added to the kernel, if the data asks for it. Both are
centred, so the rest of the model describes an average block.
"""

import numpy as np

from permbo.models.runs import Runs
from permbo.orders import Floats
from permbo.space import Categorical, Space

BLOCK = "block"
DRIFT = "drift"
#: The prior probability that each shift plays a part.
CHANCES = {BLOCK: 0.3, DRIFT: 0.1}
_DRIFT_LENGTHSCALE = 0.5  # As a share of the study's span.
_FEWEST_RUNS_FOR_DRIFT = 8


def covariances(runs: Runs) -> dict[str, Floats]:
    """The (n, n) covariance of each shift that these n runs could show, by name. Each has a variance of about 1."""
    by_name = {}
    if runs.blocks is not None:
        block_count = len(np.unique(runs.blocks))
        if 1 < block_count < len(runs.blocks):  # With a block for each run, a block effect is just noise.
            same_block = runs.blocks[:, None] == runs.blocks
            by_name[BLOCK] = same_block - 1 / block_count
    if runs.times is not None and len(runs.times) >= _FEWEST_RUNS_FOR_DRIFT and np.ptp(runs.times) > 0:
        by_name[DRIFT] = _drift_covariance(runs.times)
    return by_name


def amounts_set_by_block(space: Space, runs: Runs) -> list[int]:
    """The columns of the numeric factors that differ between blocks, but not within one, in blocks of several runs."""
    if runs.blocks is None or not space.factors:
        return []
    _, first_runs, block_of_run = np.unique(runs.blocks, return_index=True, return_inverse=True)
    if 2 * len(first_runs) > len(runs.blocks):
        return []
    settings = runs.points.settings
    is_even_within = (settings == settings[first_runs][block_of_run]).all(axis=0)
    varies = (settings != settings[0]).any(axis=0)
    is_numeric = [not isinstance(factor, Categorical) for factor in space.factors.values()]
    return np.flatnonzero(is_even_within & varies & is_numeric).tolist()


def _drift_covariance(times: Floats) -> Floats:
    """A squared exponential kernel on the times, centred and then scaled to a mean variance of 1."""
    scaled_times = times / np.ptp(times) / _DRIFT_LENGTHSCALE
    lags = scaled_times[:, None] - scaled_times
    kernel = np.exp(-(lags**2) / 2)
    kernel += kernel.mean() - kernel.mean(axis=0) - kernel.mean(axis=1)[:, None]
    return kernel / kernel.diagonal().mean()
