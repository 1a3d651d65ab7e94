"""The results that stand out only because a study began from a good run, and so are no suspects.

A heuristic's order may be far better than any run of a design. And once the search stays near it, the few runs that
probed far away are far worse than all the others.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from permbo.models.suspects.gross import Cause
from permbo.orders import Floats
from permbo.space import Run
from permbo.space.earlier import share_out_of_line

_REMOTE = 1.5  # A probe is this many times as far from the starts as the median run is.
_ALIKE = 3.0  # Probes bear each other out if they trail the median by amounts that are within this ratio.


def explained_by_starts(
    losses: Floats, causes: Mapping[int, Cause], runs: Sequence[Run], starts: Sequence[Run]
) -> list[int]:
    """The indices of the measurements that are to be believed, however unlike the other runs' they are.

    Args:
        losses: The n measurements of one outcome, signed so that smaller is better.
        causes: The gross suspects among them, by index.
        runs: The run of each measurement.
        starts: The runs that the study started from.
    """
    if not starts or len(losses) == 0:
        return []
    excess = losses - np.median(losses)
    return _good_starts(excess, causes, runs, starts) + _probes(excess, causes, runs, starts)


def _good_starts(excess: Floats, causes: Mapping[int, Cause], runs: Sequence[Run], starts: Sequence[Run]) -> list[int]:
    """The starts' results that beat the median, unless a replicate can judge one, or it has a cause such as a slip."""
    good = [index for index, run in enumerate(runs) if excess[index] < 0 and run in starts]
    alone = [index for index in good if runs.count(runs[index]) == 1]
    return [index for index in alone if causes.get(index, Cause.OTHER_RUNS) == Cause.OTHER_RUNS]


def _probes(excess: Floats, causes: Mapping[int, Cause], runs: Sequence[Run], starts: Sequence[Run]) -> list[int]:
    """The poor outliers that are much further from the starts than most runs are, and that another such run matches."""
    poor = [index for index, cause in causes.items() if cause in (Cause.SLIP, Cause.OTHER_RUNS) and excess[index] > 0]
    if not poor:
        return []
    distances = np.array([min(share_out_of_line(run.order, start.order) for start in starts) for run in runs])
    remote = np.flatnonzero(distances > _REMOTE * np.median(distances)).tolist()

    def is_matched(index: int) -> bool:
        others = excess[[other for other in remote if runs[other] != runs[index]]]
        return bool(((excess[index] / _ALIKE <= others) & (others <= excess[index] * _ALIKE)).any())

    return [index for index in poor if index in remote and is_matched(index)]
