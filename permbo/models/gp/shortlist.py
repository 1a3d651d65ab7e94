"""Which of many descriptors are likeliest to matter. The chain then weighs the evidence for each of those."""

import numpy as np

from permbo.models.gp.algebra import whitening_matrix, without_mean
from permbo.models.gp.terms import Terms
from permbo.models.runs import Runs
from permbo.models.structures.described import has_choice
from permbo.models.structures.similarity import columns_of
from permbo.orders import EMPTY, Floats, Ints
from permbo.space import Space
from permbo.space.descriptors import Column

_LENGTH = 4  # Each descriptor on the shortlist adds terms to the kernel, which slow the chain.
_MOST_RUNS = 200
_MOST_PICKS = 12
_NOISE = 0.1  # Beside 1 for the variance between random runs.
_THETA = 0.3
_NEGLIGIBLE = 1e-9  # Of a feature's sum of squares: what is left of one that the others explain.


def shortlist(space: Space, runs: Runs) -> list[str]:
    """The names of the few descriptors that explain the results best, or of all if they are few.

    It is forward selection among simple features of each descriptor, by generalized least squares. Runs that are alike
    have results that are alike whatever the descriptors say, and the weighting discounts that.
    """
    columns = list(columns_of(space).values())
    if len(columns) <= _LENGTH:
        return [column.name for column in columns]

    runs = runs[runs.choose(_MOST_RUNS)]
    features, owners = _features(space, columns, runs.points.orders)
    whitening = _whitening(space, runs)
    picked = _forward_selection(whitening @ features, whitening @ runs.means)
    ranking = dict.fromkeys([*owners[picked].tolist(), *range(len(columns))])
    return [columns[index].name for index in sorted(list(ranking)[:_LENGTH])]


def _features(space: Space, columns: list[Column], orders: Ints) -> tuple[Floats, Ints]:
    """Each descriptor's trend along a run, its changes between neighbours, and its sum, if that varies.

    Returns:
        The features of n runs, (n, features), and the index in `columns` of each one's descriptor.
    """
    values = np.hstack([column.values for column in columns])
    widths = [column.values.shape[1] for column in columns]
    owners = np.repeat(np.arange(len(columns)), widths)
    along_runs = np.pad(values, ((0, 1), (0, 0))).astype(np.float32).take(orders, axis=0)

    trends = np.linspace(-1, 1, orders.shape[1], dtype=np.float32) @ along_runs
    is_link = (orders[:, 1:] != EMPTY)[:, :, None]
    changes = (np.abs(np.diff(along_runs, axis=1)) * is_link).sum(axis=1)
    changes_by_descriptor = np.add.reduceat(changes, np.cumsum(widths) - widths, axis=1)

    features = [trends, changes_by_descriptor]
    feature_owners = [owners, np.arange(len(columns))]
    if has_choice(space):
        features.append(along_runs.sum(axis=1))
        feature_owners.append(owners)
    return np.hstack(features).astype(float), np.concatenate(feature_owners)


def _whitening(space: Space, runs: Runs) -> Floats:
    """(n, n) The matrix that whitens the results under a plain kernel, and removes their mean."""
    terms = Terms(space)
    embedded = terms.embed(runs.points, [0])
    [distances] = terms.distances(embedded, embedded)
    covariance = np.exp(-_THETA * distances) / -np.expm1(-_THETA) + np.diag(_NOISE / runs.counts)
    return without_mean(whitening_matrix(covariance).T)


def _forward_selection(features: Floats, results: Floats) -> list[int]:
    """The indices of the columns of `features`, in the order in which each explains most of what is left."""
    picked = []
    least_squares = _NEGLIGIBLE * (1 + (features**2).sum(axis=0))
    for _ in range(min(_MOST_PICKS, len(results) - 2)):
        squares = (features**2).sum(axis=0)
        is_usable = squares > least_squares
        if not is_usable.any():
            break
        explained = (results @ features) ** 2 / np.where(is_usable, squares, np.inf)
        best = int(np.where(is_usable, explained, -1).argmax())
        picked.append(best)
        direction = features[:, best] / np.sqrt(squares[best])
        features = features - np.outer(direction, direction @ features)
    return picked
