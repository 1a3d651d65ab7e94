"""What counts as a better run, for telling whether a search has stalled.

Runs within the limits come first, by the aim's loss. The others follow, nearest to the limits first. So until a run
meets the limits, progress is to come nearer to them. Several aims put the runs within the limits in no one order, and
there the acquisition function deals with a standstill itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from permbo.models.runs import Runs
from permbo.orders import Floats
from permbo.space import Points
from permbo.strategies import notes
from permbo.strategies.base import History
from permbo.strategies.modelled import Distances, ModelledOutcome


@dataclass(frozen=True)
class Progress:
    """A search as if it had one aim and no limit.

    Attributes:
        history: The measurements of the first aim, with their ranks as values and the notes of that aim's model.
        kernel_distances: Those of each model that guides the search: the aim's, or until a run is within the limits,
            the limits'.
    """

    history: History
    kernel_distances: Sequence[Distances]

    def distances(self, left: Points, right: Points) -> Floats:
        """The mean distances in the models that guide the search, of shape (left, right)."""
        return np.mean([distances(left, right) for distances in self.kernel_distances], axis=0)


def _measured_violations(limit: ModelledOutcome, measured: History, points: Points) -> Floats:
    """How far each of n runs lies outside one outcome's limits, in the model's units. Of shape (n,).

    A run is judged by the mean of its measurements, since those tie exactly on a plateau where a model's means do not.
    The model stands in for a run on which this outcome was not measured.
    """
    runs, _ = Runs.group(measured.points, measured.values)
    observed = dict(zip(runs.points.fingerprints(), limit.standardized(runs.means), strict=True))
    values = np.array([observed.get(key, np.nan) for key in points.fingerprints()])
    unmeasured = np.isnan(values)
    if unmeasured.any():
        values[unmeasured] = limit.mean(points[unmeasured])
    return limit.violation(values)


def _ranks(losses: Floats, violations: Floats) -> Floats:
    """Ranks by loss within the limits, and after those, by violation. Equal runs get equal ranks. All are (n,)."""
    _, by_loss = np.unique(losses, return_inverse=True)
    _, by_violation = np.unique(violations, return_inverse=True)
    return np.where(violations == 0, by_loss, len(losses) + by_violation).astype(float)


def progress_of(history: History, modelled: Sequence[ModelledOutcome]) -> Progress | None:
    """The progress of a search, or None where a stall cannot be told or cannot be left.

    That is so on a front of several aims, before the first aim has a model, and with a model that has no distances.
    """
    aim_names = [outcome.name for outcome in history.by_outcome if outcome.aim]
    by_name = {part.outcome.name: part for part in modelled}
    if not aim_names or aim_names[0] not in by_name:
        return None
    first_aim = by_name[aim_names[0]]
    limits = [part for part in modelled if part.outcome.is_limited]

    violations = np.zeros(len(history.values))
    for limit in limits:
        violations += _measured_violations(limit, history.by_outcome[limit.outcome], history.points)

    if violations.all() and limits:
        guides = limits
    elif len(aim_names) == 1:
        guides = [first_aim]
    else:
        return None
    kernel_distances = [guide.distances for guide in guides if guide.distances]
    if not kernel_distances:
        return None

    ranks = _ranks(history.values, violations)
    ranked = replace(history, values=ranks, notes=notes.of_outcome(history, first_aim.outcome.name))
    return Progress(ranked, kernel_distances)
