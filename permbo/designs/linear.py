"""The terms of the classical order-of-addition models. Fits, designs and scores all take them from here."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from permbo.errors import PermboError, quoted
from permbo.orders import Floats, Ints, as_orders, positions


@dataclass(frozen=True)
class Family:
    """A term for each row of `components`, whose value is `table` at the positions of those components.

    A `relative` term depends only on their order among themselves.
    """

    name: str
    components: Ints
    table: Floats
    relative: bool = False


@dataclass(frozen=True)
class LinearModel:
    """`constraint` says what makes it identifiable, and `size` counts its terms with the intercept."""

    families: Callable[[int], list[Family]]
    size: Callable[[int], int]
    source: str
    constraint: str


def _groups(components: Iterable[int], size: int) -> Ints:
    return np.array(list(itertools.combinations(components, size)), dtype=np.int64).reshape(-1, size)


def _gaps(m: int) -> Floats:
    return np.arange(m, dtype=float) - np.arange(m)[:, None]


def _pwo(m: int) -> list[Family]:
    return [Family("{0} before {1}", _groups(range(m), 2), np.sign(_gaps(m)), True)]


def _tapered(m: int) -> list[Family]:
    return [Family("{0} before {1}, tapered", _groups(range(m), 2), _gaps(m) / np.maximum(_gaps(m) ** 2, 1))]


def _triplet(m: int) -> list[Family]:
    z, triples = np.sign(_gaps(m)), _groups(range(m), 3)
    return [
        *_pwo(m),
        Family("{0} before {1} x {0} before {2}", triples, z[:, :, None] * z[:, None, :], True),
        Family("{0} before {1} x {1} before {2}", triples, z[:, :, None] * z[None, :, :], True),
    ]


def _component_position(m: int) -> list[Family]:
    return [Family(f"{{0}} at step {j + 1}", _groups(range(1, m), 1), np.eye(m)[j]) for j in range(m - 1)]


def _polynomial(m: int, degree: int, count: int) -> Family:
    """For the first `count` components. Over the steps it has mean 0 and mean square 1."""
    values = (np.arange(m) - (m - 1) / 2) ** degree
    components = _groups(range(count if m > degree else 0), 1)
    name = "position of {0}" + ", squared" * (degree == 2)
    return Family(name, components, (values - values.mean()) / (values.std() or 1))


def _second_order(m: int) -> list[Family]:
    line = _polynomial(m, 1, m - 1)
    products = Family("position of {0} x position of {1}", _groups(range(m - 1), 2), np.outer(line.table, line.table))
    return [line, _polynomial(m, 2, m - 2), products]


_ONCE = "Each pair enters once: b before a has the opposite sign."
_LAST = "Positions have a fixed sum, so the last component's coefficients are set to 0."
MODELS = {
    "pwo": LinearModel(_pwo, lambda m: 1 + math.comb(m, 2), "Van Nostrand 1995; Voelkel 2019", _ONCE),
    "tapered": LinearModel(_tapered, lambda m: 1 + math.comb(m, 2), "Peng, Mukerjee and Lin 2019", _ONCE),
    "component-position": LinearModel(
        _component_position,
        lambda m: 1 + (m - 1) ** 2,
        "Yang, Sun and Xu 2021",
        "The coefficients of the first component, and those of the last step, are set to 0.",
    ),
    "first-order": LinearModel(lambda m: [_polynomial(m, 1, m - 1)], lambda m: m, "Stokes and Xu 2022", _LAST),
    "quadratic": LinearModel(
        lambda m: [_polynomial(m, 1, m - 1), _polynomial(m, 2, m - 1)],
        lambda m: 2 * m - 1 if m > 2 else 2,
        "Stokes and Xu 2022",
        _LAST,
    ),
    "second-order": LinearModel(
        _second_order,
        lambda m: (m - 1) * (m + 2) // 2,
        "Stokes and Xu 2022",
        f"{_LAST} So is that of the square of the last but one.",
    ),
    "triplet": LinearModel(
        _triplet,
        lambda m: 1 + math.comb(m, 2) + 2 * math.comb(m, 3),
        "Mee 2020",
        f"{_ONCE} Of a triple's three products two enter, since they fix the third.",
    ),
}


def linear_model(name: Any) -> LinearModel:
    if not isinstance(name, str) or name not in MODELS:
        raise PermboError(f"{quoted(name)} is no model. Choose from: {', '.join(MODELS)}.")
    return MODELS[name]


def title(name: str) -> str:
    return f"the {'PWO' if name == 'pwo' else name} model"


@lru_cache(maxsize=16)
def families(name: str, m: int) -> list[Family]:
    return [family for family in linear_model(name).families(m) if len(family.components)]


def term_names(labels: Sequence[Any], model: str = "pwo") -> list[str]:
    """The names of the columns of `model_matrix`.

    >>> term_names("ABC", "first-order")
    ['intercept', 'position of A', 'position of B']
    """
    named = (x.name.format(*(labels[c] for c in row)) for x in families(model, len(labels)) for row in x.components)
    return ["intercept", *named]


def model_matrix(design: ArrayLike, model: str = "pwo") -> Floats:
    """A row for each order: a one, and then the value of each of the model's terms."""
    where = positions(as_orders(design))
    columns = [x.table[tuple(where[:, c] for c in x.components.T)] for x in families(model, where.shape[1])]
    return np.column_stack([np.ones(len(where)), *columns])


def _mean_product(first: Family, second: Family, shared: Sequence[int], m: int) -> float:
    """Over all orders. `shared` gives the first term's slot for each of the second's components, or its size."""
    own, fresh = first.table.ndim, itertools.count(first.table.ndim)
    slots = [k if k < own else next(fresh) for k in shared]
    count = next(fresh)
    axes = np.ix_(*[np.arange(count if first.relative and second.relative else m)] * count)
    product = first.table[axes[:own]] * second.table[tuple(axes[k] for k in slots)]
    for one, other in itertools.combinations(axes, 2):
        product = product * (one != other)
    return float(product.sum()) / math.perm(len(axes[0]), count)


def _moments(first: Family, second: Family, m: int) -> Floats:
    """Only which components two terms share matters, and there are few such patterns."""
    own, shape = first.table.ndim, (first.table.ndim + 1,) * second.table.ndim
    slot = np.full((len(first.components), m), own, dtype=np.int8)
    np.put_along_axis(slot, first.components, np.arange(own, dtype=np.int8), axis=1)
    patterns = np.ravel_multi_index(tuple(slot[:, c] for c in second.components.T), shape)
    means = np.zeros(math.prod(shape))
    for k in np.flatnonzero(np.bincount(patterns.ravel())):
        means[k] = _mean_product(first, second, list(map(int, np.unravel_index(k, shape))), m)
    return means[patterns]


@lru_cache(maxsize=16)
def full_log_determinant(model: str, m: int) -> float:
    """That of X'X / n for the design of all m! orders, exactly and without listing them."""
    parts = [Family("", _groups([0], 1), np.ones(m), True), *families(model, m)]
    return float(np.linalg.slogdet(np.block([[_moments(x, y, m) for y in parts] for x in parts]))[1])
