"""The search space, and the border between labels and arrays."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from permbo.errors import MAX_COMPONENTS, MAX_TRIALS, PermboError, quoted
from permbo.orders import EMPTY, Floats, Mask, as_orders, as_sequences, padded
from permbo.space import arguments
from permbo.space.factors import Categorical, Continuous, Factor, as_factor
from permbo.space.points import Points
from permbo.space.rules import LISTABLE, Rules
from permbo.space.shape import Range, span

Label = Any
Order = tuple[Label, ...]

_HALF = 0.5 + 1e-9  # Of a factor's range, with room for rounding.
_ROUNDS = 100  # Of drawing, after which new points are taken to have run out.


class Space:
    """The components to put in order, with optional rules and factors.

    >>> Space(["A", "B", "C"], before=[("A", "C")]).size, Space(8, length=3).size
    (3, 336)

    `components` is a number m, for the labels 0 to m-1, or a list of labels. `factors` maps a name to a range such as
    (0.1, 2.0), (0.01, 10.0, "log") or, for whole numbers, (1, 5), or to a list of choices.

    By default a run has every component once. With a `length`, or a range such as (2, 6), it has that many steps and
    each component at most once, or with `repeats`, any number of times. `times` says how often one occurs.

    A rule binds the components that are present. `before` lists pairs in which every first must precede every second;
    a longer tuple is a chain. `at` gives a component's allowed steps, from 1 or back from -1. Those `together` stand
    side by side in any order, and those `apart` never do.

    `m` is the number of components, and `steps` the length of the longest run.
    """

    def __init__(
        self,
        components: int | Iterable[Label],
        before: Iterable[Sequence[Label]] | None = None,
        factors: Mapping[str, Any] | None = None,
        *,
        length: int | Sequence[int] | None = None,
        repeats: bool = False,
        times: Mapping[Label, int | Sequence[int]] | None = None,
        at: Mapping[Label, int | Iterable[int]] | None = None,
        together: Iterable[Sequence[Label]] | None = None,
        apart: Iterable[Sequence[Label]] | None = None,
    ) -> None:
        labels = arguments.labels_of(components)
        shape = arguments.shape_of(labels, length, repeats, times)
        others = arguments.placement_rules(labels, shape, at, together, apart)
        self._assemble(
            labels, Rules(labels, arguments.before_pairs(labels, shape, before), shape=shape, others=others), factors
        )
        if not self.rules.is_plain:
            self.rules.example  # noqa: B018 - Finding one refuses rules that contradict each other.

    @classmethod
    def assembled(
        cls,
        labels: Order,
        rules: Rules,
        factors: Mapping[str, Any] | None = None,
        retired: Order = (),
        legacy: Iterable[tuple[int, ...]] = (),
    ) -> "Space":
        """A space from rules that are known to allow a run.

        Runs from before a revision may hold `retired` labels, and `legacy` lists their sorted components.
        """
        space = cls.__new__(cls)
        space._assemble(labels, rules, factors, retired, legacy)
        return space

    def _assemble(
        self,
        labels: Order,
        rules: Rules,
        factors: Mapping[str, Any] | None,
        retired: Order = (),
        legacy: Iterable[tuple[int, ...]] = (),
    ) -> None:
        self.retired, self.known, self.legacy = retired, labels + retired, frozenset(legacy)
        #: The length of the longest run that a study may hold, and whether every such run is a permutation.
        self.width = max([rules.shape.length[1], *map(len, self.legacy)])
        self.only_permutations = rules.shape.is_permutation and not self.legacy
        self._held: dict[int, float] = {}
        self.labels, self.rules, self.m = labels, rules, len(labels)
        self.length, self.steps, self.is_permutation = (
            rules.shape.length,
            rules.shape.length[1],
            rules.shape.is_permutation,
        )
        self._encoded: dict[Order, list[int]] = {}  # A study encodes all its trials at every ask.
        self._index = {label: c for c, label in enumerate(self.known)}
        self.before = tuple((labels[a], labels[b]) for a, b in rules.pairs.tolist())
        if not isinstance(factors or {}, Mapping) or not all(isinstance(k, str) and k for k in factors or {}):
            raise PermboError(f'The factors are {factors!r}. Give them by name, as in {{"dose": (0.1, 2.0)}}.')
        self.factors: dict[str, Factor] = {k: as_factor(k, spec) for k, spec in (factors or {}).items()}
        if len(self.factors) > MAX_COMPONENTS:
            raise PermboError(f"{len(self.factors)} factors are past the limit. Use {MAX_COMPONENTS} or fewer.")

    @property
    def keywords(self) -> dict[str, Any]:
        """What makes this space from its labels, less the defaults: `Space(space.labels, **space.keywords)`."""
        shape, labels = self.rules.shape, self.labels
        limits = dict(zip(labels, shape.times, strict=True))
        repeats = (usual := max((0, 1), (0, self.steps), (1, 1), key=shape.times.count)) not in ((0, 1), (1, 1))
        implied = usual == (1, 1) and shape.length == (max(shape.least.sum(), 1), shape.most.sum())
        usual = usual if implied or repeats else (0, 1)
        found = {
            "before": list(self.before),
            "factors": dict(self.factors),
            "length": None if implied else _shortly(shape.length),
            "repeats": repeats,
            "times": {label: _shortly(x) for label, x in limits.items() if x != usual},
            "at": {labels[rule.components[0]]: list(rule.steps) for rule in self.rules.of("at")},
            **{
                k: [tuple(labels[c] for c in rule.components) for rule in self.rules.of(k)]
                for k in ("together", "apart")
            },
        }
        return {name: value for name, value in found.items() if value}

    @property
    def statements(self) -> list[str]:
        """What a run is made of, and each rule, in plain words."""
        given, shape = self.keywords, self.rules.shape
        said = (
            [f"{span(self.length)} steps{', with repeats' if 'repeats' in given else ''}"] if "length" in given else []
        )
        said += [f"{label} {span(shape.times[self._index[label]])} times" for label in given.get("times", ())]
        return said + [rule.text(self.labels, str) for rule in self.rules.listed]

    @cached_property
    def without_factors(self) -> "Space":
        return Space.assembled(self.labels, self.rules, None, self.retired, self.legacy) if self.factors else self

    def holding(self, fixed: Mapping[str, Any]) -> "Space":
        """This space with some factors held at one setting."""
        if not isinstance(fixed, Mapping):
            raise PermboError(f'`fixed=` is {fixed!r}. Give a dict, such as {{"heat": 37}}.')
        held = Space.assembled(self.labels, self.rules, self.factors, self.retired, self.legacy)
        for name, value in fixed.items():
            if name not in self.factors:
                raise PermboError(
                    f"{quoted(name)} in `fixed=` is no factor. The study has: {', '.join(self.factors) or 'none'}."
                )
            number = self._encode_setting(name, value)
            if abs(self.factors[name].to_unit(np.array([number]))[0] - 0.5) > _HALF:
                raise PermboError(
                    f'"{name}" cannot be held at {value}. It is {self.factors[name]}; `study.revise` can widen that.'
                )
            held._held[list(self.factors).index(name)] = number
        return held

    def require_permutations(self, what: str) -> None:
        if not self.only_permutations:
            raise PermboError(
                f"{what} is defined only for permutations, in which each run has every component once. "
                "Use the default model, which also takes `length=`, `times=` and components that come or go."
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self) or hasattr(Space, name):
            raise PermboError(f"A space's {name} cannot be changed. Make a new Space.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> Hashable:
        return self.labels, self.rules.shape, tuple(self.rules.listed), frozenset(self.factors.items())

    def __repr__(self) -> str:
        return f"Space({list(self.labels)}{''.join(f', {name}={value}' for name, value in self.keywords.items())})"

    def encode(self, orders: Iterable[Any], settings: Iterable[Mapping[str, Any]] | None = None) -> Points:
        """Check orders of labels, with the settings of each if there are factors, and return their arrays."""
        rows = [self._encode_order(order) for order in orders]
        values = [self._encode_settings(one) for one in ([{}] * len(rows) if settings is None else settings)]
        if len(values) != len(rows):
            raise PermboError(f"There are {len(rows)} orders and {len(values)} settings. Give one for each.")
        width = max([self.steps, *map(len, rows)])
        table = np.reshape([row + [EMPTY] * (width - len(row)) for row in rows], (-1, width))
        return Points(table, np.reshape(values, (len(rows), len(self.factors))))

    def fault(self, row: Sequence[Label]) -> str | None:
        """Say why a row of labels is not made as a run is, or return None if it is. Rules play no part."""
        if self.legacy and tuple(sorted(self._index.get(label, EMPTY) for label in row)) in self.legacy:
            return None
        return self.rules.shape.fault(row, self.labels)

    def _encode_order(self, order: Any) -> list[int]:
        if isinstance(order, set | frozenset):
            raise PermboError(f"The set {order} has no order. Give the labels as a list or a tuple.")
        try:
            row = order.tolist() if hasattr(order, "tolist") else list(order)
            if known := self._encoded.get(key := tuple(row)):
                return known
            problem = self.fault(row)
        except TypeError:
            raise PermboError(f"{order!r} is no order. Give a list of the labels.") from None
        if problem:
            raise PermboError(f"In the order {row}, {problem}")
        if len(self._encoded) > 2 * MAX_TRIALS:
            self._encoded.clear()
        return self._encoded.setdefault(key, [self._index[label] for label in row])

    def _encode_settings(self, settings: Mapping[str, Any]) -> list[float]:
        if not isinstance(settings, Mapping):
            raise PermboError(f'The settings are {settings!r}. Give each run a dict, such as {{"dose": 0.5}}.')
        if settings.keys() != self.factors.keys():
            raise PermboError(
                f"The settings name {list(settings)}, and the factors are {list(self.factors)}. "
                "Give one value for each factor."
            )
        return [self._encode_setting(name, settings[name]) for name in self.factors]

    def _encode_setting(self, name: str, value: Any) -> float:
        try:
            return self.factors[name].encode(value)
        except PermboError as error:
            raise PermboError(f'Factor "{name}": {error}') from None

    def checked(self, points: Any) -> Points:
        """Points, or a table of orders, from a strategy or a search that may be anyone's."""
        table = points.orders if isinstance(points, Points) else points
        if isinstance(points, Points) and (table[:, self.steps :] == EMPTY).all():
            table = padded(table, self.steps)
        orders = as_orders(table, self.m) if self.is_permutation else as_sequences(table, self.m)
        points = points if isinstance(points, Points) else Points(padded(orders, max(orders.shape[1], self.steps)))
        if points.settings.shape != (len(points), len(self.factors)) or not np.isfinite(points.settings).all():
            raise PermboError("The points lack a setting for each factor. Return Points(orders, settings).")
        return points

    def decode(self, points: Points) -> list[tuple[Order, dict[str, Any]]]:
        """The order of labels and the named settings of each point."""
        return [
            (
                tuple(self.known[c] for c in order if c != EMPTY),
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
        return self._with_held(np.column_stack(columns)) if columns else unit

    def _with_held(self, settings: Floats) -> Floats:
        settings[:, list(self._held)] = list(self._held.values())
        return settings

    def proposable(self, settings: Floats) -> Floats:
        """The nearest settings that may be proposed: within their ranges, on their steps, and held where they are."""
        if not self.factors:
            return settings
        unit = self.to_unit(settings)
        free = np.array([isinstance(f, Continuous) and not f.step for f in self.factors.values()], dtype=bool)
        return self._with_held(
            np.where(free & (np.abs(unit - 0.5) <= _HALF), settings, self.from_unit(unit.clip(0, 1)))
        )

    def repair(self, points: Points) -> Points:
        """For each point, one like it that may be proposed."""
        return Points(padded(self.rules.repair(points.orders), self.steps), self.proposable(points.settings))

    def features(self, settings: Floats) -> list[Floats]:
        """A block of columns for each factor, in which unlike settings are at most 1 apart."""
        return [
            np.eye(len(f.known))[x.astype(int)] / math.sqrt(2) if isinstance(f, Categorical) else f.to_unit(x)[:, None]
            for f, x in zip(self.factors.values(), settings.T, strict=True)
        ]

    def allows(self, points: Points) -> Mask:
        """Which points obey every rule and keep every factor within its range."""
        return self.rules.allows(points.orders) & ~self._outside(points).any(axis=1)

    def _outside(self, points: Points) -> Mask:
        beyond = np.abs(self.to_unit(points.settings) - 0.5) > _HALF
        return beyond | (points.settings != self._with_held(points.settings.copy())) if self._held else beyond

    def objections(self, point: Points) -> list[str]:
        """What one point does that the space does not allow."""
        rules = itertools.compress(self.rules.listed, self.rules.broken(point.orders)[0])
        factors = itertools.compress(self.factors, self._outside(point)[0])
        unfit = ["is not made as runs now are"] if self.rules.excess(point.orders)[0, -1] else []
        return (
            unfit
            + [f"breaks the rule {rule.text(self.labels)}" for rule in rules]
            + [f'has "{name}" outside its range' for name in factors]
        )

    @cached_property
    def listing(self) -> Points | None:
        """Every allowed point, or None if there are more than 5,040."""
        if (count := self._settings_count) > LISTABLE or (
            orders := self.rules.enumerate(int(LISTABLE // count))
        ) is None:
            return None
        levels = ([self._held[j]] if j in self._held else f.levels for j, f in enumerate(self.factors.values()))
        settings = np.array(list(itertools.product(*levels)), dtype=float)
        return Points(np.repeat(orders, len(settings), axis=0), np.tile(settings, (len(orders), 1)))

    @property
    def _settings_count(self) -> float:
        counts = [f.count for j, f in enumerate(self.factors.values()) if j not in self._held]
        return math.inf if math.inf in counts else math.prod(counts)

    @property
    def size(self) -> float:
        """The number of allowed points: infinity with a continuous factor, or if rules leave too many to list."""
        if self.rules or self._settings_count == math.inf:
            return math.inf if self.listing is None else len(self.listing)
        return self.rules.shape.count * self._settings_count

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
        while len(found) < n and rounds < _ROUNDS:
            found, rounds = found.join(self.sample(n + n // 8 + 1, rng)).distinct(excluding=taken), rounds + 1
        return found[:n]

    def neighbours(self, point: Points, limit: int, rng: np.random.Generator) -> Points:
        """Allowed points near one point: up to `limit` other orders, and other settings of its own order."""
        own = self.repair(point)
        orders, unit, settings = self.rules.near(own.orders[0], limit, rng), self.to_unit(own.settings), own.settings
        if not self.factors:
            return Points(orders)
        # Steps of many sizes, each on one factor or a few, both refine an amount and jump to another choice.
        shape = (limit // 3, len(self.factors))
        steps = rng.normal(size=shape) * 10 ** rng.uniform(-2, 0, (shape[0], 1))
        steps *= rng.random(shape) < rng.uniform(1 / shape[1], 1, (shape[0], 1))
        same_order = np.repeat(own.orders, shape[0], axis=0)
        return Points(orders, np.repeat(settings, len(orders), axis=0)).join(
            Points(same_order, self.from_unit(np.clip(unit + steps, 0, 1)))
        )


def _shortly(limits: Range) -> int | Range:
    return limits[0] if limits[0] == limits[1] else limits


SpaceLike = int | Iterable[Label] | Space


def describe(order: Order, settings: Mapping[str, Any]) -> str:
    """A run as people read it: "A > B > C (dose 0.5)"."""
    amounts = ", ".join(f"{name} {value}" for name, value in settings.items())
    return " > ".join(map(str, order)) + (f" ({amounts})" if amounts else "")


def as_space(space: SpaceLike) -> Space:
    return space if isinstance(space, Space) else Space(space)
