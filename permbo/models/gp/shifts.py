"""What shifts results whatever the order: the block that they were measured in, and a slow drift.

Each is a covariance between runs that is added to the kernel, if the data asks for it. Both are centred, so the rest of
the model describes an average block.
"""

import numpy as np

from permbo.models.runs import Runs
from permbo.orders import Floats

BLOCK, DRIFT = "block", "drift"
CHANCES = {BLOCK: 0.3, DRIFT: 0.1}
_DRIFT_REACH = 0.5  # As a share of the study's span.
_FEWEST_FOR_DRIFT = 8


def covariances(runs: Runs) -> dict[str, Floats]:
    """Those that these runs could show, each with a variance of about 1."""
    found = {}
    if runs.blocks is not None and 1 < (count := len(np.unique(runs.blocks))) < len(runs.blocks):
        found[BLOCK] = (runs.blocks[:, None] == runs.blocks) - 1 / count
    if runs.times is not None and len(runs.times) >= _FEWEST_FOR_DRIFT and np.ptp(runs.times) > 0:
        times = runs.times / np.ptp(runs.times) / _DRIFT_REACH
        smooth = np.exp(-((times[:, None] - times) ** 2) / 2)
        smooth += smooth.mean() - smooth.mean(axis=0) - smooth.mean(axis=1)[:, None]
        found[DRIFT] = smooth / smooth.diagonal().mean()
    return found
