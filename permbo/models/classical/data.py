"""What a classical model is fitted to, and its terms beside those of the order."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from permbo.errors import PermboError
from permbo.models.classical.blocks import Blocking, usable_blocks
from permbo.models.classical.names import unused_name
from permbo.models.runs import Runs
from permbo.orders import Floats, Ints, as_orders
from permbo.space import Categorical, Continuous, Points, Space, SpaceLike, as_space
from permbo.space.outcomes import Outcome, unknown_outcome

_DEFAULT_OUTCOME = Outcome("", "minimize")
_NEEDS_PERMUTATIONS = "A classical model, such as the PWO regression,"


def _histories_by_outcome(study: Any) -> Mapping[Outcome, Any]:
    """The history of each of a study's outcomes, with values in that outcome's own units.

    This is the one place here that tells the short form of a study from named outcomes.
    """
    history = study.history
    if history.outcomes:
        return history.outcomes
    # The short form's history holds losses: its results or their negatives. So taking the loss again undoes that.
    outcome = study.aims[0]
    return {outcome: replace(history, values=outcome.loss(history.values))}


def _checked_results(values: ArrayLike | None, count: int) -> Floats:
    """A user's results as `count` finite numbers."""
    try:
        results = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise PermboError("The results must be numbers, one for each order.") from None
    if count == 0 or results.shape != (count,) or not np.isfinite(results).all():
        raise PermboError(
            f"The results have shape {results.shape}.", f"Give one finite number for each of the {count} orders."
        )
    return results


def _contrasts(name: str, levels: Sequence[Any], codes: Ints) -> dict[str, Floats]:
    """Sum-to-zero contrasts by name: a column for each level that occurs in `codes`, other than the last."""
    *others, last = np.unique(codes).tolist()
    is_last = (codes == last).astype(float)
    columns: dict[str, Floats] = {}
    for code in others:
        term = unused_name(f"{name} {levels[code]}", "level", columns)  # The levels 1 and "1" print alike.
        columns[term] = (codes == code) - is_last
    return columns


def _named_blocks(study: Any) -> set[str]:
    """The days and plates that the user named in a study."""
    measurements = [measurement for trial in study.completed for measurement in trial.measurements]
    return {str(measurement.block) for measurement in measurements if measurement.block is not None}


@dataclass(frozen=True)
class Data:
    """The measurements of one outcome.

    Attributes:
        space: The space that the points come from. It holds only permutations.
        points: One for each measurement.
        values: (measurements,) The results, in their own units.
        blocks: (measurements,) Indices into `block_names`, or None to leave blocks out of the model.
        block_names: The name of each block.
        outcome: What was measured, which says what results are better.
        notes: Sentences on any of a study's blocks that were pooled or left out.
    """

    space: Space
    points: Points
    values: Floats
    blocks: Ints | None = None
    block_names: Sequence[Any] = ()
    outcome: Outcome = _DEFAULT_OUTCOME
    notes: Sequence[str] = ()

    @classmethod
    def given(
        cls,
        orders: Any,
        values: ArrayLike | None,
        labels: SpaceLike | None,
        settings: Iterable[Mapping[str, Any]] | None = None,
        blocks: Iterable[Hashable] | None = None,
    ) -> Self:
        """Check and encode a user's orders and results. The arguments are those of `regress`."""
        if labels is None:
            m = as_orders(orders).shape[1]
            space = Space(m)
        else:
            space = as_space(labels)
        space.require_permutations(_NEEDS_PERMUTATIONS)
        if not settings:
            space = space.without_factors
        points = space.encode(orders, settings)
        results = _checked_results(values, len(points))
        if blocks is None:
            return cls(space, points, results)

        code_by_name: dict[Hashable, int] = {}
        codes = np.array([code_by_name.setdefault(block, len(code_by_name)) for block in blocks], dtype=np.int64)
        if len(codes) != len(points):
            raise PermboError(f"There are {len(codes)} blocks for {len(points)} orders.", "Give one for each.")
        return cls(space, points, results, codes, list(code_by_name))

    @classmethod
    def of_study(cls, study: Any, name: str | None, *, blocked: bool, without: Collection[int] = ()) -> Self:
        """A study's measurements of the outcome `name`, or else of its first aim.

        With `blocked`, the study's blocks enter the model, if there are several and they are large enough. `without`
        has the indices of measurements to leave out, in the outcome's history.
        """
        study.space.require_permutations(_NEEDS_PERMUTATIONS)
        histories = _histories_by_outcome(study)
        outcomes = {outcome.name: outcome for outcome in histories}
        if name and name not in outcomes:
            raise unknown_outcome(name, [known for known in outcomes if known])
        outcome = outcomes[name or study.aims[0].name]
        history = histories[outcome].without(without)
        if len(history.values) == 0:
            raise PermboError("There is nothing to fit.", "Tell some results first.")

        blocking = Blocking()
        if blocked:
            blocking = usable_blocks(history.points, history.blocks, history.block_names, _named_blocks(study))
        return cls(study.space, history.points, history.values, blocking.codes, blocking.names, outcome, blocking.notes)

    @cached_property
    def grouped(self) -> tuple[Runs, Ints]:
        """The runs, each within one block, and the index of each measurement's run."""
        return Runs.group(self.points, self.values, self.blocks)

    @cached_property
    def block_terms(self) -> dict[str, Floats]:
        """The columns of the block effects by name, (measurements,) each."""
        if self.blocks is None:
            return {}
        names = ["(none)" if name is None else name for name in self.block_names]
        return _contrasts("block", names, self.blocks)

    @cached_property
    def factor_terms(self) -> dict[str, dict[str, Floats]]:
        """For each factor that varied, its columns by name: contrasts for choices, and a centred line for an amount."""
        by_factor = {}
        for (name, factor), settings in zip(self.space.factors.items(), self.points.settings.T, strict=True):
            if np.ptp(settings) == 0:
                continue
            if isinstance(factor, Categorical):
                by_factor[name] = _contrasts(name, factor.known, settings.astype(np.int64))
            elif isinstance(factor, Continuous) and factor.log:
                logs = np.log10(settings)
                by_factor[name] = {f"log10 {name}": logs - logs.mean()}
            else:
                by_factor[name] = {name: settings - settings.mean()}
        return by_factor

    def predicted_r2(self, errors: Floats) -> float:
        """The share of the variance of the runs' means within blocks that is predicted, or NaN if there is none.

        `errors` has shape (runs,), and holds the error in predicting each run's mean from other runs.
        """
        runs, _ = self.grouped
        blocks = runs.blocks
        if blocks is None:
            blocks = np.zeros(len(runs.means), dtype=np.int64)
        block_means = np.bincount(blocks, runs.means) / np.maximum(np.bincount(blocks), 1)
        deviations = runs.means - block_means[blocks]
        if not deviations.any():
            return np.nan
        return float(1 - np.mean(errors**2) / np.mean(deviations**2))
