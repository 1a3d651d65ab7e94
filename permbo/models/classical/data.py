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
from permbo.models.classical.selection import independent_columns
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


def _contrasts(name: str, levels: Sequence[Any], memberships: Floats) -> dict[str, Floats]:
    """Sum-to-zero contrasts by name: a column for each level that occurs, other than the last.

    `memberships`, of shape (measurements, levels), says how far each measurement counts as each level.
    """
    *others, last = np.flatnonzero(memberships.any(axis=0)).tolist()
    columns: dict[str, Floats] = {}
    for code in others:
        term = unused_name(f"{name} {levels[code]}", "level", columns)  # The levels 1 and "1" print alike.
        columns[term] = memberships[:, code] - memberships[:, last]
    return columns


def _indicators(codes: Floats | Ints, count: int) -> Floats:
    """(n, count) A 1 in the column of each of n codes."""
    return (codes[:, None] == np.arange(count)).astype(float)


def _memberships(factor: Categorical, points: Points, column: int) -> Floats:
    """(measurements, known) How far each point's setting of a factor counts as each of its choices.

    A setting that only one run has would fit that run by a term of its own, so that it told nothing of the order.
    It is therefore shared between the two levels around it, if runs were made at both.
    """
    settings = points.settings[:, column]
    exact = _indicators(settings, len(factor.known))
    shared = factor.memberships(settings)
    runs_by_choice = _indicators(points.distinct().settings[:, column], len(factor.known)).sum(axis=0)
    is_alone = exact @ runs_by_choice == 1
    has_neighbours = ~shared[:, runs_by_choice == 0].any(axis=1)
    return np.where((is_alone & has_neighbours)[:, None], shared, exact)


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
        return _contrasts("block", names, _indicators(self.blocks, len(names)))

    @cached_property
    def fillers(self) -> list[str]:
        """The amounts that follow from the others, since the runs meet a total of fixed value. They get no term.

        This is the slack-variable model of a mixture. The last amounts in the list of factors are the ones taken.
        """
        settings = dict(zip(self.space.factors, self.points.settings.T, strict=True))
        met = []
        for total in self.space.totals:
            amounts = np.column_stack([settings[name] for name in total.names])
            if total.least == total.most and not total.is_missed(amounts).any():
                met.append(total)
        varied = [name for name in reversed(settings) if np.ptp(settings[name]) > 0]
        if not met or not varied:
            return []
        is_in_total = np.array([[name in total.names for name in varied] for total in met], dtype=float)
        return [varied[column] for column in reversed(independent_columns(is_in_total))]

    @cached_property
    def factor_terms(self) -> dict[str, dict[str, Floats]]:
        """For each factor that varied, its columns by name: contrasts for choices, and a centred line for an amount."""
        by_factor = {}
        for column, (name, factor) in enumerate(self.space.factors.items()):
            settings = self.points.settings[:, column]
            if np.ptp(settings) == 0 or name in self.fillers:
                continue
            if isinstance(factor, Categorical):
                by_factor[name] = _contrasts(name, factor.known, _memberships(factor, self.points, column))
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
