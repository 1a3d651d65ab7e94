"""Making a run from another space fit this one. Components, factors and choices are matched by name."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from permbo.errors import PermboError
from permbo.orders import EMPTY
from permbo.record.starts import Start
from permbo.space import Categorical, Order, Points, Run, Space
from permbo.space.factors import Factor, finite_number
from permbo.space.settings import says_absent

_ABSENT = object()  # None may be a label or a choice.


def _namesake(name: Any, known: Iterable[Hashable]) -> Any:
    """The known name that equals this one, or else the only one that reads like it, as "7" reads like 7."""
    known = list(known)
    if name in known:
        return known[known.index(name)]
    alike = [other for other in known if str(other).casefold() == str(name).casefold()]
    return alike[0] if len(alike) == 1 else _ABSENT


def shared_steps(order: Order, space: Space) -> Order:
    """The steps of an order whose components the space has, under the space's own labels."""
    namesakes = [_namesake(label, space.labels) for label in order]
    return tuple(label for label in namesakes if label is not _ABSENT)


def _nearest_number(setting: Any, factor: Factor) -> float | None:
    """The number of the factor's setting that is nearest to one from elsewhere, or None if none is like it."""
    if setting is None and factor.of is not None:
        return None
    if isinstance(factor, Categorical):
        choice = _namesake(setting, factor.choices)
        return factor.nearest_choice(setting) if choice is _ABSENT else factor.encode(choice)
    try:
        amount = finite_number(setting)
    except PermboError:
        return None
    return min(max(amount, factor.low), factor.high)


def _default_number(factor: Factor, turn: int) -> float:
    """What a factor is set to when nothing is known: the middle of its range, or each choice in its turn."""
    if isinstance(factor, Categorical):
        return turn % len(factor.choices)
    return float(factor.from_unit(np.array([0.5]))[0])


def _by_own_names(settings: Mapping[str, Any], space: Space) -> dict[Any, Any]:
    """The settings whose factors the space has, under the space's own names."""
    renamed = {_namesake(name, space.factors): setting for name, setting in settings.items()}
    renamed.pop(_ABSENT, None)
    return renamed


def _scaled_to_totals(settings: Mapping[str, Any], space: Space, order: Order) -> dict[str, Any]:
    """The settings, with the amounts of a total scaled to meet it, so that 30 to 70 stays that when the total is 1.

    This comes before any amount is cut to its range, which would lose the proportions.
    """
    scaled = dict(settings)
    times = {name: 1 if factor.of is None else order.count(factor.of) for name, factor in space.factors.items()}
    for total in space.totals:
        names = [name for name in total.names if times[name] > 0]
        try:
            amounts = [finite_number(scaled.get(name)) for name in names]
        except PermboError:
            continue
        present_sum = math.fsum(amount * times[name] for name, amount in zip(names, amounts, strict=True))
        wanted_sum = min(max(present_sum, total.least), total.most)
        if present_sum > 0 and wanted_sum > 0 and not math.isclose(present_sum, wanted_sum):
            for name, amount in zip(names, amounts, strict=True):
                factor = space.factors[name]
                within_range = _nearest_number(amount * wanted_sum / present_sum, factor)
                scaled[name] = float(factor.from_unit(factor.to_unit(np.array([within_range])))[0])
    return scaled


def _setting_numbers(settings: Mapping[str, Any], space: Space, turn: int) -> list[float]:
    numbers = []
    for name, factor in space.factors.items():
        number = _nearest_number(settings.get(name, _ABSENT), factor)
        numbers.append(_default_number(factor, turn) if number is None else number)
    return numbers


def _nearest_run(run: Run, space: Space, turn: int) -> Run:
    components = np.array([space.labels.index(label) for label in shared_steps(run.order, space)], dtype=np.int64)
    shaped = space.rules.shape.fitted(components, np.random.default_rng(turn))
    [order] = space.rules.repair(shaped[None])
    labels = tuple(space.labels[component] for component in order if component != EMPTY)
    settings = _scaled_to_totals(_by_own_names(run.settings, space), space, labels)
    [nearest] = space.decode(space.repair(Points(order, [_setting_numbers(settings, space, turn)])))
    return Run(*nearest)


def _is_subsequence(short: Iterable[Hashable], long: Iterable[Hashable]) -> bool:
    rest = iter(long)
    return all(label in rest for label in short)


def _changes_of_order(old: Order, new: Order, space: Space) -> list[str]:
    shared = shared_steps(old, space)
    unknown = [label for label in dict.fromkeys(old) if not shared_steps((label,), space)]
    left_out = [*unknown, *(Counter(shared) - Counter(new))]
    added = Counter(new) - Counter(shared)
    changes = []
    if left_out:
        changes.append(f"left out {', '.join(map(str, left_out))}")
    if added:
        changes.append(f"added {', '.join(map(str, added))}")
    kept_before = [label for label in shared if label not in left_out and label not in added]
    if not _is_subsequence(kept_before, new):
        changes.append("reordered to obey the rules")
    return changes


def _changes_of_settings(old: Mapping[str, Any], new: Mapping[str, Any], space: Space) -> list[str]:
    unknown = [name for name in old if _namesake(name, space.factors) is _ABSENT]
    dropped = [name for name in unknown if old[name] is not None]
    changes = []
    before = _by_own_names(old, space)
    for name, setting in new.items():
        if setting is None and space.factors[name].of is not None:
            if not says_absent(before.get(name)):
                dropped.append(name)
        elif before.get(name) is None and setting is not None:
            changes.append(f"set {name} to {setting}")
        elif _namesake(before.get(name), [setting]) is _ABSENT:
            changes.append(f"set {name} to {setting} (was {before[name]})")
    if dropped:
        changes.insert(0, f"dropped {', '.join(dropped)}")
    return changes


def adapted(start: Start, space: Space, turn: int) -> Start:
    """The allowed run that is most like a start, with words on each change. One that is allowed stays as it is.

    Components that the space lacks are left out, and then steps are dropped, added or moved until the run obeys every
    rule. Amounts are moved into their ranges, onto their steps and onto their totals, in about the same proportions.
    The amount of a component that the run now lacks is dropped.

    Args:
        start: A run in the names of any space.
        space: The space that it is to fit.
        turn: Which of several starts it is. Each turn places new components elsewhere, and takes another new choice.
    """
    run = _nearest_run(start.run, space, turn)
    changes = _changes_of_order(start.order, run.order, space)
    changes += _changes_of_settings(start.settings, run.settings, space)
    return replace(start, order=run.order, settings=run.settings, adaptations=(*start.adaptations, *changes))
