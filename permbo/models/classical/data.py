"""What a classical model is fitted to, and its terms beside those of the order."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from permbo.errors import PermboError
from permbo.models.runs import Runs
from permbo.orders import Floats, Ints, as_orders
from permbo.space import Categorical, Continuous, Points, Space, SpaceLike, as_space
from permbo.space.outcomes import Outcome, unknown_outcome

_LEAST = Outcome("", "minimize")
_WHAT = "A classical model, such as the PWO regression,"


def independent(columns: Floats) -> Ints:
    """The columns that those before them do not span."""
    basis, kept = np.empty((min(columns.shape), len(columns))), list[int]()
    for k, column in enumerate(columns.T):
        known = basis[: len(kept)]
        rest = column - known @ column @ known
        if (size := np.linalg.norm(rest := rest - known @ rest @ known)) > 1e-8 * np.linalg.norm(column):
            basis[len(kept)] = rest / size
            kept.append(k)
    return np.array(kept, dtype=np.int64)


def _contrasts(name: str, levels: Sequence[Any], codes: Ints) -> dict[str, Floats]:
    """Effects that sum to zero over the levels that occur."""
    *used, last = np.unique(codes).tolist()
    return {f"{name} {levels[k]}": (codes == k) - 1.0 * (codes == last) for k in used}


@dataclass(frozen=True)
class Data:
    """One row for each measurement. `blocks` indexes `block_names`."""

    space: Space
    points: Points
    values: Floats
    blocks: Ints | None = None
    block_names: Sequence[Any] = ()
    outcome: Outcome = _LEAST

    @classmethod
    def given(
        cls,
        orders: Any,
        values: ArrayLike | None,
        labels: SpaceLike | None,
        settings: Iterable[Mapping[str, Any]] | None = None,
        blocks: Iterable[Hashable] | None = None,
    ) -> Self:
        space = Space(as_orders(orders).shape[1]) if labels is None else as_space(labels)
        space.require_permutations(_WHAT)
        points = (space := space if settings else space.without_factors).encode(orders, settings)
        try:
            results = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise PermboError("The results must be numbers, one for each order.") from None
        if results.shape != (len(points),) or not np.isfinite(results).all() or len(points) == 0:
            raise PermboError(
                f"The results have shape {results.shape}. Give one finite number for each of the {len(points)} orders."
            )
        names: dict[Hashable, int] = {}
        codes = None if blocks is None else np.array([names.setdefault(x, len(names)) for x in blocks], dtype=np.int64)
        if codes is not None and len(codes) != len(points):
            raise PermboError(f"There are {len(codes)} blocks for {len(points)} orders. Give one for each.")
        return cls(space, points, results, codes, list(names))

    @classmethod
    def of_study(cls, study: Any, name: str | None, *, blocked: bool) -> Self:
        """Blocks that hold fewer than two measurements on average would leave nothing to estimate from."""
        study.space.require_permutations(_WHAT)
        history, outcome = study.history, study.aims[0]
        named = {x.name: x for x in history.outcomes}
        if name and name not in named:
            raise unknown_outcome(name, named)
        history = history.outcomes[outcome := named[name or outcome.name]] if named else history
        if not len(values := history.values if named else outcome.loss(history.values)):
            raise PermboError("There is nothing to fit. Tell some results first.")
        blocks = history.blocks if blocked and 1 < len(set(history.blocks.tolist())) <= len(values) / 2 else None
        return cls(study.space, history.points, values, blocks, history.block_names, outcome)

    @cached_property
    def grouped(self) -> tuple[Runs, Ints]:
        """The runs, each within one block, and the run of each measurement."""
        return Runs.group(self.points, self.values, self.blocks)

    @cached_property
    def block_terms(self) -> dict[str, Floats]:
        names = ["(none)" if x is None else x for x in self.block_names]
        return {} if self.blocks is None else _contrasts("block", names, self.blocks)

    @cached_property
    def factor_terms(self) -> dict[str, dict[str, Floats]]:
        """An amount is a straight line through its mean. A factor that never varied has no term."""
        found = {}
        for (name, factor), x in zip(self.space.factors.items(), self.points.settings.T, strict=True):
            if isinstance(factor, Categorical):
                found[name] = _contrasts(name, factor.known, x.astype(np.int64))
            elif np.ptp(x):
                term, x = (f"log10 {name}", np.log10(x)) if isinstance(factor, Continuous) and factor.log else (name, x)
                found[name] = {term: x - x.mean()}
        return {name: terms for name, terms in found.items() if terms}

    def share_predicted(self, errors: Floats) -> float:
        """Of the variance of the runs' means within blocks, given the errors in predicting them."""
        runs = self.grouped[0]
        blocks = np.zeros(len(runs.means), dtype=np.int64) if runs.blocks is None else runs.blocks
        within = runs.means - (np.bincount(blocks, runs.means) / np.maximum(np.bincount(blocks), 1))[blocks]
        return float(1 - np.mean(errors**2) / np.mean(within**2)) if within.any() else np.nan
