"""What the plan allows and the measured runs have hardly covered."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from permbo.analysis.findings.features import BEFORE, FIRST, LAST, PRESENT, Layout
from permbo.analysis.findings.settings import bands, within
from permbo.analysis.findings.wording import amounts
from permbo.orders import Floats, Ints
from permbo.space import Categorical, Points, Space

_SAMPLED_RUNS = 2000  # They stand for the allowed runs, where those are too many to list.
_MOST_TRIED = 1
_FEWEST_EXPECTED = 4.0  # A gap is notable if as many random runs would have covered it this often.
_BANDS = 3
_MOST_SENTENCES = 3
_PHRASES = {PRESENT: "{} was included", BEFORE: "{} came before {}", FIRST: "{} came first", LAST: "{} came last"}


class _Gap(NamedTuple):
    """Something that `tried` runs have, and that `expected` of as many random runs would have."""

    phrase: str
    about: frozenset[int | str]  # Components by their index, and factors by their name.
    tried: int
    expected: float

    @property
    def sentence(self) -> str:
        return f"{self.phrase} in {'one run only' if self.tried else 'no run'}."


def _notable(tried: Floats, expected: Floats) -> Ints:
    """The indices of the notable gaps in a table, with a row for each."""
    return np.argwhere((tried <= _MOST_TRIED) & (expected.round(6) >= _FEWEST_EXPECTED))


def _order_gaps(space: Space, measured: Points, allowed: Points) -> Iterator[_Gap]:
    layout = Layout(space, measured.orders)
    allowed_layout = Layout(space, allowed.orders)
    weights = np.full(len(allowed), len(measured) / len(allowed))
    for kind, phrase in _PHRASES.items():
        tried = kind.totals(layout, np.ones(len(measured)))
        expected = kind.totals(allowed_layout, weights)
        for a, b in _notable(tried, expected).tolist():
            about = {a, b} if kind is BEFORE else {a}
            words = phrase.format(*kind.subjects(space.labels, a, b))
            yield _Gap(words, frozenset(about), int(tried[a, b]), expected[a, b])

    tried = (~layout.present).sum(axis=0)
    expected = weights @ ~allowed_layout.present
    for [a] in _notable(tried, expected).tolist():
        yield _Gap(f"{space.labels[a]} was left out", frozenset({a}), int(tried[a]), expected[a])


def _factor_gaps(space: Space, measured: Points, allowed: Points) -> Iterator[_Gap]:
    for column, (name, factor) in enumerate(space.factors.items()):
        stretches = bands(factor, _BANDS)
        tried = within(measured.settings[:, column], stretches).sum(axis=0)
        expected = len(measured) * within(allowed.settings[:, column], stretches).mean(axis=0)
        for [band] in _notable(tried, expected).tolist():
            if isinstance(factor, Categorical):
                phrase = f"{factor.decode(band)} was used as {name}"
            else:
                phrase = f"The setting of {name} was {amounts(*stretches[band])}"
            yield _Gap(phrase, frozenset({name}), int(tried[band]), expected[band])


def hardly_tried(space: Space, points: Points) -> list[str]:
    """A few sentences on what the plan allows and one run at most has tried, the largest gap first.

    A gap counts if as many random runs would have tried it four times. No component or factor is named twice.

    Args:
        space: The present plan, as a study holds it.
        points: The measured runs. Replicates count once.

    >>> space = Space(list("ABCD"))
    >>> hardly_tried(space, space.encode(["ABCD", "BADC", "DCBA", "CDAB", "BDAC", "CADB", "ACBD", "DBCA"]))
    []
    >>> hardly_tried(space, space.encode(["ABCD", "ABDC", "DCAB", "CDAB", "ADBC", "CADB", "ACBD", "DBCA"]))
    ['B came before A in one run only.']
    """
    if len(points) < _FEWEST_EXPECTED:
        return []
    measured = points.distinct()
    allowed = space.listing or space.sample(_SAMPLED_RUNS, np.random.default_rng(0))
    gaps = [*_order_gaps(space, measured, allowed), *_factor_gaps(space, measured, allowed)]

    sentences = []
    named: set[int | str] = set()
    for gap in sorted(gaps, key=lambda gap: -round(gap.expected / (gap.tried + 1), 6)):
        if named.isdisjoint(gap.about):
            sentences.append(gap.sentence)
            named |= gap.about
    return sentences[:_MOST_SENTENCES]
