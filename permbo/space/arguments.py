"""Checking what a user says of a space, and turning its labels into numbers."""

import itertools
import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from permbo.errors import MAX_STEPS, PermboError, component_count, quoted, whole_number
from permbo.space.constraints import Rule
from permbo.space.factors import is_sequence, plain
from permbo.space.shape import Range, Shape, span


def labels_of(components: Any) -> tuple[Any, ...]:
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


def index_of(labels: tuple[Any, ...], label: Any) -> int:
    if label not in labels:
        raise PermboError(
            f"A rule names {quoted(label)}, which is no component. Use one of {', '.join(map(quoted, labels))}."
        )
    return labels.index(label)


def _by_component(labels: tuple[Any, ...], given: Any, example: str) -> dict[int, Any]:
    if not isinstance(given or {}, Mapping):
        raise PermboError(f"{given!r} is not given by label. Write it as in {example}.")
    return {index_of(labels, label): value for label, value in (given or {}).items()}


def _range(name: str, given: Any, lowest: int) -> Range:
    pair = (given[0], given[-1]) if isinstance(given, range) and given else given
    pair = tuple(pair) if is_sequence(pair) else (pair, pair)
    if len(pair) != 2:
        raise PermboError(f"{name} is {given!r}. Give a whole number, or the least and the most.")
    least, most = (whole_number(name, x, lowest, MAX_STEPS) for x in pair)
    if least > most:
        raise PermboError(f"{name} is {given!r}. Give the least first.")
    return least, most


def shape_of(labels: tuple[Any, ...], length: Any, repeats: Any, times: Any) -> Shape:
    """With its limits as tight as they can be, so that two ways to say the same are equal."""
    if repeats not in (True, False):
        raise PermboError(f"`repeats=` is {repeats!r}. Give True or False, and use `times=` for a number.")
    if repeats and length is None:
        raise PermboError("With `repeats=True` a run could go on for ever. Give its `length=` too.")
    steps = (1, MAX_STEPS * len(labels)) if length is None else _range("The length", length, 1)
    limits = [(1, 1) if length is None else (0, steps[1] if repeats else 1)] * len(labels)
    for c, given in _by_component(labels, times, 'times={"wash": 2}').items():
        limits[c] = _range(f"The times of {quoted(labels[c])}", given, 0)
    fewest, most = map(sum, zip(*limits, strict=True))
    low, high = max(steps[0], fewest), min(steps[1], most)
    if low > high:
        remedy = (
            "Raise `length=`, or lower `times=`"
            if fewest > steps[1]
            else "Lower `length=`, or pass `repeats=True` or more `times=`"
        )
        raise PermboError(
            f"The components fill {span((fewest, most))} steps, and the length is {span(steps)}. {remedy}."
        )
    whole_number("The number of steps", high, 1, MAX_STEPS)
    return Shape(tuple((max(a, low - most + b), min(b, high - fewest + a)) for a, b in limits), (low, high))


def _groups(labels: tuple[Any, ...], kind: str, given: Any) -> Iterable[list[int]]:
    if given is not None and (isinstance(given, str) or not isinstance(given, Iterable)):
        given = [given]
    for group in () if given is None else given:
        unordered = kind != "before" and isinstance(group, set | frozenset)
        if not (is_sequence(group) or unordered) or len(group := tuple(group)) < 2:
            raise PermboError(f'The rule {group!r} is no pair. Write rules as {kind}=[("A", "C")].')
        yield [index_of(labels, label) for label in group]


def before_pairs(labels: tuple[Any, ...], shape: Shape, before: Any) -> list[tuple[int, int]]:
    """A chain holds across a member that may be absent."""
    pairs = set()
    for chain in _groups(labels, "before", before):
        for start, first in enumerate(chain):
            for second in chain[start + 1 :]:
                pairs.add((first, second))
                if shape.least[second]:
                    break
    return sorted(pairs)


def placement_rules(labels: tuple[Any, ...], shape: Shape, at: Any, together: Any, apart: Any) -> list[Rule]:
    rules = []
    for c, given in _by_component(labels, at, 'at={"quench": -1}').items():
        name = f"A step of {quoted(labels[c])}"
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        steps = sorted({whole_number(name, step, -MAX_STEPS, MAX_STEPS) for step in listed}, key=lambda k: (k < 0, k))
        if 0 in steps or not any(abs(step) <= shape.length[1] for step in steps):
            raise PermboError(
                f"{quoted(labels[c])} is to be at {given!r}, which a run does not have. "
                f"`at=` counts steps from 1 to {shape.length[1]}, or back from -1."
            )
        rules.append(Rule("at", (c,), tuple(steps)))
    for group in _groups(labels, "together", together):
        if len(set(group)) < len(group):
            twice = quoted(labels[Counter(group).most_common(1)[0][0]])
            raise PermboError(f"A rule in `together=` names {twice} twice. Name it once.")
        if shape.most[group].max() > 1:  # Each then takes one bit of a word.
            whole_number("The size of a group in `together=` whose members recur", len(group), 2, 63)
        rules.append(Rule("together", tuple(sorted(group))))
    for group in _groups(labels, "apart", apart):
        rules += [Rule("apart", pair) for pair in itertools.combinations(sorted(group), 2)]
    return rules
