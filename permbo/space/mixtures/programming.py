"""Mixed-integer programs, for the few questions on a mixture that a quick search leaves open."""

from typing import Any

import numpy as np

from permbo.orders import Floats, Ints, Mask
from permbo.space.mixtures.grid import Grid

_MOST_NODES = 20_000  # Of branch and bound. A time limit would make the answer depend on the machine.
_INFEASIBLE = 2  # A status of `milp`.


def _steps(grid: Grid, times: Ints) -> tuple[Ints, int]:
    """The ticks in which each contribution is counted, and those in which the sums are. Both scale a program well."""
    unit = max((grid.high - grid.low).max(), 1)
    if grid.is_stepped.any():
        unit = grid.step[grid.is_stepped].min()
    return np.where(grid.is_stepped, grid.steps(times), unit), unit


def _any_solution(constraints: list[tuple[Any, Any, Any]], upper_bounds: Floats, is_whole: Mask) -> Any:
    """The result of `milp`, for variables from 0 up. Each constraint is a matrix, with its lower and upper limits."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    return milp(
        np.zeros(len(is_whole)),
        constraints=[LinearConstraint(*constraint) for constraint in constraints],
        integrality=is_whole,
        bounds=Bounds(0, upper_bounds),
        options={"node_limit": _MOST_NODES},
    )


def solved(grid: Grid, times: Ints) -> Floats | None:
    """Contributions in ticks for one run's times, (d,), which are exact only once rounded. None if none are found."""
    low, high = grid.bounds(times)
    steps, unit = _steps(grid, times)
    least_sums = grid.members @ low
    totals = grid.members * steps / unit, (grid.least - least_sums) / unit, (grid.most - least_sums) / unit
    solution = _any_solution([totals], (high - low) / steps, grid.is_stepped)
    if solution.x is None:
        return None
    return low + solution.x * steps


def is_unsolvable(grid: Grid, owned: Mask, least_times: Ints, most_extra: Ints, sizes: tuple[int, int]) -> bool:
    """Whether it is proved that no selection of k components has amounts that meet the totals.

    The variables are the steps of each factor above its least amount, summed over its times, and then each component's
    *extra* occurrences beyond those that it must have. This lets an amount differ between its times, so it may fail to
    prove what is true.

    Args:
        grid: The mixture, of d factors.
        owned: (d, k) Which component each factor belongs to, if any.
        least_times: (d,) How often each factor counts whatever is selected.
        most_extra: (k,) The most extra occurrences of each component.
        sizes: The fewest and the most extra occurrences of all of them together.
    """
    d, k = owned.shape
    most_times = least_times + owned @ most_extra
    certain_multiples = np.where(most_times == least_times, least_times, 1).clip(1)
    steps, unit = _steps(grid, certain_multiples)
    most_steps = (grid.high - grid.low) / steps
    least_sums = grid.members @ (grid.low * least_times)
    terms = np.hstack([grid.members * steps, (grid.members * grid.low) @ owned])
    totals = terms / unit, (grid.least - least_sums) / unit, (grid.most - least_sums) / unit
    only_if_present = np.hstack([np.eye(d), -most_steps[:, None] * owned]), -np.inf, most_steps * least_times
    size = np.append(np.zeros(d), np.ones(k)), *sizes

    upper_bounds = np.append(most_steps * most_times, most_extra)
    is_whole = np.append(grid.is_stepped, np.ones(k, dtype=bool))
    return bool(_any_solution([totals, only_if_present, size], upper_bounds, is_whole).status == _INFEASIBLE)
