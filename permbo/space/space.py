"""The search space, and the border between labels and arrays."""

import itertools
import math
import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from permbo.errors import MAX_COMPONENTS, PermboError, component_count, quoted
from permbo.orders import Floats, Mask, as_orders, fault
from permbo.space import moves
from permbo.space.factors import Categorical, Continuous, Factor, as_factor, is_sequence, plain
from permbo.space.points import Points
from permbo.space.rules import Rules

Label = Any
Order = tuple[Label, ...]

# 7!, and more than a study can hold: a space too large to list can never be used up.
_LISTABLE = 5040


def _labels(components: Any) -> Order:
    if isinstance(components, numbers.Number):
        return tuple(range(component_count(components)))
    if not is_sequence(components):
        raise PermboError(f"The components are {components!r}. Give their number, or a list of labels.")
    labels = tuple(map(plain, components))
    component_count(len(labels))
    for label in labels:
        if not isinstance(label, Hashable) or label != label:
            raise PermboError(f"{label!r} cannot be a label. Use text or a number.")
    for label, count in Counter(labels).items():
        if count > 1:
            raise PermboError(f"The label {quoted(label)} is repeated. Give each component its own label.")
    return labels


class Space:
    """The components to put in order, with optional rules and factors.

    >>> Space(["A", "B", "C"], before=[("A", "C")]).size
    3

    `components` is a number m, for the labels 0 to m-1, or a list of labels. `before` lists pairs in which
    the first must precede the second; a longer tuple is a chain. `factors` maps a name to a range such as
    (0.1, 2.0), (0.01, 10.0, "log") or, for whole numbers, (1, 5), or to a list of choices.
    """

    def __init__(
        self,
        components: int | Iterable[Label],
        before: Iterable[Sequence[Label]] | None = None,
        factors: Mapping[str, Any] | None = None,
    ) -> None:
        self.labels = _labels(components)
        self.m = len(self.labels)
        self._index = {label: c for c, label in enumerate(self.labels)}
        ruled = sorted({pair for chain in (() if before is None else before) for pair in self._chain(chain)})
        self.rules = Rules(self.labels, ruled)
        self.before = tuple((self.labels[a], self.labels[b]) for a, b in ruled)
        if not isinstance(factors or {}, Mapping) or not all(isinstance(k, str) and k for k in factors or {}):
            raise PermboError(f'The factors are {factors!r}. Give them by name, as in {{"dose": (0.1, 2.0)}}.')
        self.factors: dict[str, Factor] = {k: as_factor(k, spec) for k, spec in (factors or {}).items()}
        if len(self.factors) > MAX_COMPONENTS:
            raise PermboError(f"{len(self.factors)} factors are past the limit. Use {MAX_COMPONENTS} or fewer.")

    def _chain(self, chain: Any) -> Iterable[tuple[int, int]]:
        if not is_sequence(chain) or len(chain := tuple(chain)) < 2:
            raise PermboError(f'The rule {chain!r} is no pair. Write rules as before=[("A", "C")].')
        for label in chain:
            if label not in self.labels:
                known = ", ".join(map(quoted, self.labels))
                raise PermboError(f"A rule names {quoted(label)}, which is no component. Use one of {known}.")
        return itertools.pairwise(self._index[label] for label in chain)

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(self, name):
            raise PermboError(f"A space's {name} cannot be changed. Make a new Space.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> Hashable:
        return self.labels, self.before, frozenset(self.factors.items())

    def __repr__(self) -> str:
        rules = f", before={list(self.before)}" if self.before else ""
        return f"Space({list(self.labels)}{rules}{f', factors={self.factors}' if self.factors else ''})"

    def encode(self, orders: Iterable[Any], settings: Iterable[Mapping[str, Any]] | None = None) -> Points:
        """Check orders of labels, with the settings of each if there are factors, and return their arrays."""
        rows = [self._encode_order(order) for order in orders]
        values = [self._encode_settings(one) for one in ([{}] * len(rows) if settings is None else settings)]
        if len(values) != len(rows):
            raise PermboError(f"There are {len(rows)} orders and {len(values)} settings. Give one for each.")
        return Points(np.reshape(rows, (-1, self.m)), np.reshape(values, (len(rows), len(self.factors))))

    def _encode_order(self, order: Any) -> list[int]:
        if isinstance(order, set | frozenset):
            raise PermboError(f"The set {order} has no order. Give the labels as a list or a tuple.")
        try:
            row = order.tolist() if hasattr(order, "tolist") else list(order)
            problem = fault(row, self.labels)
        except TypeError:
            raise PermboError(f"{order!r} is no order. Give a list of the labels.") from None
        if problem:
            raise PermboError(f"In the order {row}, {problem}")
        return [self._index[label] for label in row]

    def _encode_settings(self, settings: Mapping[str, Any]) -> list[float]:
        if not isinstance(settings, Mapping):
            raise PermboError(f'The settings are {settings!r}. Give each run a dict, such as {{"dose": 0.5}}.')
        if settings.keys() != self.factors.keys():
            raise PermboError(
                f"The settings name {list(settings)}, and the factors are {list(self.factors)}. "
                "Give one value for each factor."
            )
        row = []
        for name, factor in self.factors.items():
            try:
                row.append(factor.encode(settings[name]))
            except PermboError as error:
                raise PermboError(f'Factor "{name}": {error}') from None
        return row

    def checked(self, points: Any) -> Points:
        """Points, or a table of orders, from a strategy or a search that may be anyone's."""
        orders = as_orders(points.orders if isinstance(points, Points) else points, self.m)
        points = points if isinstance(points, Points) else Points(orders)
        if points.settings.shape != (len(points), len(self.factors)) or not np.isfinite(points.settings).all():
            raise PermboError("The points lack a setting for each factor. Return Points(orders, settings).")
        return points

    def decode(self, points: Points) -> list[tuple[Order, dict[str, Any]]]:
        """The order of labels and the named settings of each point."""
        return [
            (
                tuple(self.labels[c] for c in order),
                {name: f.decode(x) for (name, f), x in zip(self.factors.items(), settings, strict=True)},
            )
            for order, settings in zip(points.orders.tolist(), points.settings.tolist(), strict=True)
        ]

    def to_unit(self, settings: Floats) -> Floats:
        """Settings scaled so that each factor's range is [0, 1]."""
        columns = [f.to_unit(settings[:, j]) for j, f in enumerate(self.factors.values())]
        return np.column_stack(columns) if columns else settings

    def from_unit(self, unit: Floats) -> Floats:
        columns = [f.from_unit(unit[:, j]) for j, f in enumerate(self.factors.values())]
        return np.column_stack(columns) if columns else unit

    def features(self, settings: Floats) -> list[Floats]:
        """A block of columns for each factor, in which unlike settings are at most 1 apart."""
        return [
            np.eye(len(f.choices))[x.astype(int)] / math.sqrt(2)
            if isinstance(f, Categorical)
            else f.to_unit(x)[:, None]
            for f, x in zip(self.factors.values(), settings.T, strict=True)
        ]

    def allows(self, points: Points) -> Mask:
        """Which points obey every rule and keep every factor within its range."""
        return np.hstack([self.rules.broken(points.orders), self._outside(points)]).sum(axis=1) == 0

    def _outside(self, points: Points) -> Mask:
        return np.abs(self.to_unit(points.settings) - 0.5) > 0.5 + 1e-9

    def objections(self, point: Points) -> list[str]:
        """What one point does that the space does not allow."""
        rules = itertools.compress(self.before, self.rules.broken(point.orders)[0])
        factors = itertools.compress(self.factors, self._outside(point)[0])
        return [f"breaks the rule {quoted(a)} before {quoted(b)}" for a, b in rules] + [
            f'has "{name}" outside its range' for name in factors
        ]

    @cached_property
    def listing(self) -> Points | None:
        """Every allowed point, or None if there are more than 5,040."""
        levels = [f.levels for f in self.factors.values() if not isinstance(f, Continuous)]
        if len(levels) < len(self.factors):
            return None
        orders = self.rules.enumerate(_LISTABLE // math.prod(map(len, levels)))
        if orders is None:
            return None
        settings = np.array(list(itertools.product(*levels)), dtype=float)
        return Points(np.repeat(orders, len(settings), axis=0), np.tile(settings, (len(orders), 1)))

    @property
    def size(self) -> float:
        """The number of allowed points: infinity with a continuous factor, or if rules leave too many to list."""
        levels = [len(f.levels) for f in self.factors.values() if not isinstance(f, Continuous)]
        if self.rules or len(levels) < len(self.factors):
            return math.inf if self.listing is None else len(self.listing)
        return math.factorial(self.m) * math.prod(levels)

    def sample(self, n: int, rng: np.random.Generator) -> Points:
        """n random allowed points, which may repeat."""
        return Points(self.rules.sample(n, rng), self.from_unit(rng.random((n, len(self.factors)))))

    def sample_new(self, n: int, tried: Points, rng: np.random.Generator) -> Points:
        """n different random allowed points that are not in `tried`, or fewer if they run out."""
        taken = set(tried.fingerprints())
        if self.listing is not None:
            remaining = self.listing.distinct(excluding=taken)
            return remaining[rng.permutation(len(remaining))[:n]]
        found, rounds = tried[:0], 0
        while len(found) < (n if rounds < 100 else min(n, 1)):
            found, rounds = found.join(self.sample(n + n // 8 + 1, rng)).distinct(excluding=taken), rounds + 1
        return found[:n]

    def neighbours(self, point: Points, limit: int, rng: np.random.Generator) -> Points:
        """Allowed points near one point: up to `limit` other orders, and other settings of its own order."""
        table = moves.neighbourhood(self.m)
        if len(table) > limit:
            table = table[rng.choice(len(table), limit, replace=False)]
        orders = self.rules.repair(point.orders[0][table])
        unit = np.clip(self.to_unit(point.settings), 0, 1)
        if not self.factors:
            return Points(orders)
        settings = point.settings if not self._outside(point).any() else self.from_unit(unit)
        # Steps of many sizes, each on one factor or a few, both refine an amount and jump to another choice.
        shape = (limit // 3, len(self.factors))
        steps = rng.normal(size=shape) * 10 ** rng.uniform(-2, 0, (shape[0], 1))
        steps *= rng.random(shape) < rng.uniform(1 / shape[1], 1, (shape[0], 1))
        same_order = np.repeat(self.rules.repair(point.orders), shape[0], axis=0)
        return Points(orders, np.repeat(settings, len(orders), axis=0)).join(
            Points(same_order, self.from_unit(np.clip(unit + steps, 0, 1)))
        )


SpaceLike = int | Iterable[Label] | Space


def describe(order: Order, settings: Mapping[str, Any]) -> str:
    """A run as people read it: "A > B > C (dose 0.5)"."""
    amounts = ", ".join(f"{name} {value}" for name, value in settings.items())
    return " > ".join(map(str, order)) + (f" ({amounts})" if amounts else "")


def as_space(space: SpaceLike) -> Space:
    return space if isinstance(space, Space) else Space(space)
