"""What every kind of rule has in common."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from permbo.errors import MAX_STEPS, PermboError, quoted
from permbo.orders import EMPTY, Ints, occurrences
from permbo.space import words
from permbo.space.arguments import Label, Order, at_most, is_sequence
from permbo.space.shape import Shape


class Sequences:
    """n orders that are being checked, with what rules most often ask of them.

    Attributes:
        orders: Shape (n, steps), with the index of the component at each step, and -1 after a short order's end.
        counts: Shape (n, components), with how often each component occurs.
        first: Likewise, with its first step, counted from 0, or -1 if it is absent.
        last: Likewise, with its last step.
    """

    def __init__(self, orders: Ints, m: int) -> None:
        self.orders = orders
        with_retired = max(m, orders.max(initial=0) + 1)
        self.counts, self.first, self.last = occurrences(orders, with_retired)

    @cached_property
    def lengths(self) -> Ints:
        """The number of steps in each order."""
        return (self.orders != EMPTY).sum(axis=1)


@dataclass
class Hints:
    """What rules reveal of themselves, so that a search can skip hopeless orders. All are by component index.

    Attributes:
        before: Pairs (a, b) in which every a precedes every b.
        steps: The only steps that some components may take, counted from 1 or back from -1.
        blocks: Groups whose members stand side by side.
        apart: Pairs that are never neighbours.
    """

    before: list[tuple[int, int]] = field(default_factory=list)
    steps: dict[int, tuple[int, ...]] = field(default_factory=dict)
    blocks: list[list[int]] = field(default_factory=list)
    apart: list[tuple[int, int]] = field(default_factory=list)


#: From n orders to how far each is from obeying each of k rules, with shape (n, k).
Checker = Callable[[Sequences], Ints]


@dataclass(frozen=True, order=True)
class Rule:
    """A rule on a group of components, as in `before=[("A", "C")]`. It binds only those that are present.

    A kind sets the class attributes, and writes `describe` and `violation`. The other methods have defaults.
    In a declaration the `components` are labels. When orders are checked, they are indices.

    Attributes:
        kind: The keyword of `Space`, which also names the flag and the rule in a study file.
        phrase: What stands between the first component and the rest, in the page's form.
        metavar: How the flag's value is written.
        help: The flag's help.
        is_ordered: Whether the order in which the components are named matters.
    """

    components: tuple[Any, ...]
    numbers: tuple[int, ...] = ()

    kind: ClassVar[str]
    phrase: ClassVar[str]
    metavar: ClassVar[str] = "A:B"
    help: ClassVar[str]
    is_ordered: ClassVar[bool] = True
    #: What follows the first component in the flag's value, and how many components a rule needs.
    separator: ClassVar[str] = ":"
    fewest_components: ClassVar[int] = 2

    # Describing.

    def describe(self, names: Sequence[str]) -> str:
        """The rule in plain words, given a name for each of its components."""
        raise NotImplementedError

    def __str__(self) -> str:
        return self.describe([str(label) for label in self.components])

    def text(self, labels: Order, shown: Callable[[Label], str] = quoted) -> str:
        """A rule on indices in plain words, as errors give it."""
        return self.describe([shown(labels[component]) for component in self.components])

    # Checking.

    def violation(self, sequences: Sequences) -> Ints:
        """For each order, 0 if the rule holds, and otherwise a whole number that is larger the further off it is."""
        raise NotImplementedError

    @classmethod
    def checker(cls, rules: Sequence[Self], shape: Shape) -> Checker:
        """A function that checks all rules of this kind. A kind that comes in hundreds may check them in one go."""
        return lambda sequences: np.column_stack([rule.violation(sequences) for rule in rules])

    def validate(self, shape: Shape, labels: Order) -> None:
        """Refuse a rule on indices that makes no sense for runs of this shape."""

    def parts(self, shape: Shape) -> list[Self]:
        """The simplest rules on indices that together say the same. These are checked, and named when they clash."""
        return [self]

    def add_hints(self, hints: Hints) -> None:
        """Tell the search what it can rely on. This only saves time, since every order is checked in the end."""

    # As a keyword of `Space`.

    @classmethod
    def from_argument(cls, given: Any) -> list[Self]:
        """The rules in the keyword's value, which is a list of groups of labels."""
        if isinstance(given, str) or not isinstance(given, Iterable):
            given = [given]
        rules = []
        for group in given:
            is_set = isinstance(group, set | frozenset)
            is_group = is_sequence(group) or (is_set and not cls.is_ordered)
            components = at_most(MAX_STEPS, group, "components in a rule") if is_group else ()
            if len(components) < cls.fewest_components:
                raise PermboError(f"The rule {group!r} is no pair.", f'Write rules as {cls.kind}=[("A", "C")].')
            rules.append(cls(components))
        return rules

    @classmethod
    def to_argument(cls, rules: Sequence[Self]) -> Any:
        """The keyword's value that gives these rules."""
        return [rule.components for rule in rules]

    # As typed words.

    @classmethod
    def parse(cls, first: Label, rest: str, labels: dict[str, Label]) -> Self:
        """The rule on the component `first` that the `rest` of a flag's value, or of a form's row, completes."""
        others = words.label_list(rest, labels)
        if others is None:
            raise PermboError(f'"{rest}" is no component.', f"Use one of: {', '.join(labels)}.")
        return cls((first, *others))

    @property
    def rest(self) -> str:
        """The words after the first component, from which `parse` makes this rule again."""
        return "; ".join(map(str, self.components[1:]))

    # In a study file.

    def dump(self) -> list[Any]:
        """A rule on indices as JSON data: its kind, and then the arguments of `load`."""
        return [self.kind, list(self.components), list(self.numbers)]

    @classmethod
    def load(cls, components: Sequence[int], numbers: Sequence[int]) -> Self:
        """The rule on indices that `dump` stored."""
        return cls(tuple(components), tuple(numbers))

    # Editing.

    def on(self, components: Iterable[Any]) -> Self:
        """The same rule on other components, or on the same ones under other names."""
        return replace(self, components=tuple(components))

    def replaces(self, other: "Rule") -> bool:
        """Whether adding this rule takes the other one away."""
        return False

    def without(self, part: Self, shape: Shape) -> list[Self]:
        """What is left of a rule on indices when one of its `parts` is dropped."""
        return [other for other in self.parts(shape) if other != part]


class ComponentRule(Rule):
    """A rule that gives one component some numbers, as in `at={"quench": -1}`. A component has one of each kind.

    A kind also writes `from_value`, `value`, `parse` and `rest`, and sets an `example` of its keyword for errors.
    """

    example: ClassVar[str]
    separator = "="
    fewest_components = 1

    @classmethod
    def from_value(cls, label: Label, value: Any) -> Self:
        """The rule that one entry of the keyword's dict gives."""
        raise NotImplementedError

    @property
    def value(self) -> Any:
        """The rule's entry in the keyword's dict."""
        raise NotImplementedError

    @classmethod
    def from_argument(cls, given: Any) -> list[Self]:
        if not isinstance(given or {}, Mapping):
            raise PermboError(f"{given!r} is not given by label.", f"Write it as in {cls.example}.")
        return [cls.from_value(label, value) for label, value in (given or {}).items()]

    @classmethod
    def to_argument(cls, rules: Sequence[Self]) -> Any:
        return {rule.components[0]: rule.value for rule in rules}

    def replaces(self, other: Rule) -> bool:
        return (other.kind, other.components) == (self.kind, self.components)
