"""Problems whose components have descriptors, and what it means to follow a finding that speaks of one.

Every component has a `size`, a `shade` and a `kind` where the truth depends on them, and three descriptors beside
those that play no part. Each truth is scaled to a standard deviation of 1 over random runs.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from permbo import Space

USELESS = "useless"  # How the name of each descriptor that plays no part begins.
_KINDS_OF_COMPONENT = "acid", "base", "salt"
_RUNS_FOR_SCALE = 300

Order = Sequence[int]
Truth = Callable[[Order], float]

#: For each problem: the truth's name, the number of components, and the length of a run if it is not all of them.
WITH_USELESS_ONES = {
    "useless: no effect": ("nothing", 12, None),
    "useless: one pair matters, 6 components": ("one pair", 6, None),
    "useless: one pair matters, 12 components": ("one pair", 12, None),
    "useless: hidden sizes matter": ("small first", 12, None),
    "useless: hidden shades matter": ("like shades", 12, None),
    "useless: hidden sizes matter, 3 of 30": ("large ones", 30, 3),
    "useless: 100 of them, and hidden sizes matter": ("small first", 12, None),
}
WITH_TRUE_ONES = {
    "small first, 6 components": ("small first", 6, None),
    "small first, 20 components": ("small first", 20, None),
    "weighted completion times, 20 components": ("completion times", 20, None),
    "like shades together, 12 components": ("like shades", 12, None),
    "acids early, 12 components": ("acids early", 12, None),
    "kinds together, 12 components": ("like kinds", 12, None),
    "large ones, 3 of 30": ("large ones", 30, 3),
    "no salts, 3 of 30": ("no salts", 30, 3),
}
PROBLEMS = WITH_USELESS_ONES | WITH_TRUE_ONES

#: For each kind of finding: what it scores, and whether a high score follows it.
KINDS = {
    "lower first": ("late", True),
    "higher first": ("late", False),
    "category late": ("late", True),
    "category early": ("late", False),
    "higher present": ("included", True),
    "lower present": ("included", False),
    "category present": ("included", True),
    "category absent": ("included", False),
    "neighbours unlike": ("unlike", True),
    "neighbours alike": ("unlike", False),
}


def _kinds(m: int, rng: np.random.Generator) -> list[str]:
    return list(map(str, rng.permutation(np.resize(_KINDS_OF_COMPONENT, m))))


def _truths(m: int, rng: np.random.Generator) -> dict[str, tuple[Truth, dict[str, Any], tuple[Any, ...]]]:
    """Each truth by name: the response to minimize, the descriptors that it rests on, and the statement to expect."""
    size = rng.uniform(1, 10, m)
    weight = rng.uniform(1, 10, m)
    shade = rng.normal(size=m)
    kind = _kinds(m, rng)
    a, b = rng.permutation(m)[:2].tolist()

    def completion_times(order: Order) -> float:
        return float(np.cumsum(size[list(order)]) @ weight[list(order)])

    return {
        "nothing": (lambda x: 0.0, {}, ()),
        "one pair": (lambda x: float(x.index(a) > x.index(b)), {}, ()),
        "small first": (lambda x: float(np.cumsum(size[list(x)]).sum()), {"size": size}, ("lower first", "size")),
        "completion times": (completion_times, {"size": size, "weight": weight}, ("lower first", "size")),
        "like shades": (
            lambda x: float(np.abs(np.diff(shade[list(x)])).sum()),
            {"shade": shade},
            ("neighbours alike", "shade"),
        ),
        "acids early": (
            lambda x: sum(step for step, component in enumerate(x) if kind[component] == "acid"),
            {"kind": kind},
            ("category early", "kind", "acid"),
        ),
        "like kinds": (
            lambda x: sum(kind[first] != kind[second] for first, second in itertools.pairwise(x)),
            {"kind": kind},
            ("neighbours alike", "kind"),
        ),
        "large ones": (lambda x: -float(np.log(size[list(x)]).sum()), {"size": size}, ("higher present", "size")),
        "no salts": (
            lambda x: sum(kind[component] == "salt" for component in x),
            {"kind": kind},
            ("category absent", "kind", "salt"),
        ),
    }


def problem(name: str, seed: int) -> tuple[Space, Truth, tuple[Any, ...]]:
    """The space, the truth and the statement to expect, which is empty if no descriptor plays a part."""
    truth_name, m, length = PROBLEMS[name]
    rng = np.random.default_rng([seed, 5])
    truth, columns, expected = _truths(m, rng)[truth_name]
    if name in WITH_USELESS_ONES:
        columns = {}
        expected = ()
    numbers = 99 if "100 of them" in name else 2
    columns |= {f"{USELESS} {place}": rng.normal(size=m) for place in range(numbers)}
    columns[f"{USELESS} kind"] = _kinds(m, rng)
    descriptors = {component: {key: values[component] for key, values in columns.items()} for component in range(m)}
    space = Space(m, length=length, descriptors=descriptors)
    spread = np.std([truth(order) for order, _ in space.decode(space.sample(_RUNS_FOR_SCALE, rng))]) or 1.0
    return space, lambda order: float(truth(order) / spread), expected


def _score(what: str, values: list[Any]) -> float:
    """The score of one run from its components' values, step by step."""
    if what == "late":
        return sum((step - (len(values) - 1) / 2) * value for step, value in enumerate(values))
    if what == "included":
        return sum(values)
    if isinstance(values[0], str):
        return sum(first != second for first, second in itertools.pairwise(values))
    return sum(abs(first - second) for first, second in itertools.pairwise(values))


def sides(kind: str, subjects: tuple[Any, ...], space: Space, orders: Sequence[Order]) -> list[bool | None]:
    """Whether each of some runs of one length is in the half that follows a finding most. None at the median."""
    what, follows_if_high = KINDS[kind]
    name, *category = subjects
    by_label: dict[Any, Any] = {label: space.descriptors[label][name] for label in space.labels}
    if category:
        by_label = {label: float(value in category) for label, value in by_label.items()}
    scores = np.round([_score(what, [by_label[label] for label in order]) for order in orders], 9)
    if not follows_if_high:
        scores = -scores
    median = np.sort(scores)[len(scores) // 2]
    at_the_median = {scores.min(): False, scores.max(): True}.get(median)
    return [at_the_median if score == median else bool(score > median) for score in scores]
