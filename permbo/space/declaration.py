"""What a user said of a space. All else about the space is derived from this."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Self

from permbo.errors import Keyword, Message, PermboError, quoted
from permbo.space.arguments import Order, Range, as_range, index_of, labels_of, range_argument, span
from permbo.space.descriptor_tables import as_descriptors
from permbo.space.descriptors import Descriptors
from permbo.space.factors import FACTOR_KINDS, Factor, as_factors, current_factors
from permbo.space.feasible import Rules
from permbo.space.rules import KINDS, Rule, Times, kind_named
from permbo.space.shape import Shape
from permbo.space.totals import Total, as_totals, validate_totals


@dataclass(frozen=True)
class Declaration:
    """The components, the length of a run, the rules, the factors, the descriptors and the totals, as they were given.

    Nothing in it is tightened or taken apart: a chain stays a chain, and a length that cannot be reached today stays
    in case more components come. So changing one part of it leaves the others as they were.

    Attributes:
        length: The least and the most steps, or None if a run has each component once, or as its rules say.
        repeats: Whether any component may recur.
        rules: On labels, and sorted by kind.
        descriptors: What is known of each component. The rows of retired components stay in it.
        totals: What some of the factors add up to.
    """

    labels: Order
    length: Range | None = None
    repeats: bool = False
    rules: tuple[Rule, ...] = ()
    factors: Mapping[str, Factor] = field(default_factory=dict)
    descriptors: Descriptors = field(default_factory=Descriptors)
    totals: tuple[Total, ...] = ()

    def __post_init__(self) -> None:
        if self.repeats not in (True, False):
            raise PermboError(
                Message("{} is {}.", Keyword("repeats"), repr(self.repeats)),
                Message("Give True or False, and use {} for a number.", Keyword("times")),
            )
        if self.repeats and self.length is None:
            raise PermboError(
                Message("With {} a run could go on for ever.", Keyword("repeats", True)),
                Message("Give its {} too.", Keyword("length")),
            )
        rules = [self.labelled(self.numbered(rule)) for rule in self.rules]
        rules.sort(key=lambda rule: KINDS.index(type(rule)))
        object.__setattr__(self, "rules", tuple(dict.fromkeys(rules)))
        object.__setattr__(self, "repeats", bool(self.repeats))
        object.__setattr__(self, "totals", tuple(dict.fromkeys(self.totals)))

    @classmethod
    def from_arguments(
        cls,
        components: Any,
        factors: Any,
        length: Any,
        repeats: Any,
        rules: Mapping[str, Any],
        descriptors: Any = None,
        totals: Any = None,
    ) -> Self:
        """From the arguments of `Space`. `rules` has those that name a kind of rule."""
        labels = labels_of(components)
        if length is not None:
            length = as_range("The length", length, 1)
        declared: list[Rule] = []
        for keyword, given in rules.items():
            kind = kind_named(keyword)
            if given is not None:
                declared += kind.from_argument(given)
        factors = as_factors(factors)
        descriptors = as_descriptors(descriptors, labels)
        return cls(labels, length, repeats, tuple(declared), factors, descriptors, as_totals(totals))

    @classmethod
    def recovered(cls, labels: Order, rules: Rules, factors: Any) -> Self:
        """The simplest declaration from which these rules derive, for when the user's own is not known."""
        shape = rules.shape
        once = 1, 1
        optional = 0, 1
        free = 0, shape.length[1]
        usual = max(optional, free, once, key=Counter(shape.times).__getitem__)
        filled = max(shape.least.sum(), 1), shape.most.sum()
        length: Range | None = shape.length
        if usual == once and shape.length == filled:
            length = None
        elif usual == once:
            usual = optional
        times = [Times((label,), own) for label, own in zip(labels, shape.times, strict=True) if own != usual]
        others = [rule.on(labels[component] for component in rule.components) for rule in rules.listed]
        return cls(labels, length, usual not in (once, optional), (*times, *others), as_factors(factors))

    def require_owners(self) -> None:
        """Refuse a factor that is tied to no component. Only a revision may leave one so, by retiring its component."""
        for name, factor in self.factors.items():
            if factor.of is not None and factor.of not in self.labels:
                cause = f'Factor "{name}" is of {quoted(factor.of)}, which is no component.'
                raise PermboError(cause, f"Use one of {', '.join(map(quoted, self.labels))}.")

    def numbered(self, rule: Rule) -> Rule:
        """A rule on labels as one on indices. Where their order does not matter, they are sorted."""
        indices = [index_of(self.labels, label) for label in rule.components]
        return rule.on(indices if rule.is_ordered else sorted(indices))

    def labelled(self, rule: Rule) -> Rule:
        """A rule on indices as one on labels."""
        return rule.on(self.labels[component] for component in rule.components)

    @cached_property
    def shape(self) -> Shape:
        """What a run is made of."""
        times = {self.labels.index(rule.components[0]): rule.limits for rule in self.rules if isinstance(rule, Times)}
        return Shape.declared(len(self.labels), self.length, self.repeats, times)

    def derive_rules(self) -> Rules:
        """The allowed orders. No search is made for one, so the rules may still contradict each other."""
        validate_totals(self.totals, self.factors)
        parts: list[Rule] = []
        for rule in map(self.numbered, self.rules):
            rule.validate(self.shape, self.labels)
            parts += rule.parts(self.shape)
        return Rules(self.labels, shape=self.shape, others=parts)

    @property
    def keywords(self) -> dict[str, Any]:
        """The keywords of `Space` that declare this, less those at their defaults and retired components' factors."""
        found: dict[str, Any] = {
            "before": None,  # It comes first in `Space`.
            "factors": current_factors(self.factors, self.labels),
            "length": self.length and range_argument(self.length),
            "repeats": self.repeats,
        }
        for kind in KINDS:
            found[kind.kind] = kind.to_argument([rule for rule in self.rules if type(rule) is kind])
        found["descriptors"] = self.descriptors
        found["totals"] = {total.names: total.limits for total in self.totals}
        return {name: value for name, value in found.items() if value}

    @property
    def length_statement(self) -> str:
        """The length in plain words, or "" if none was given."""
        if self.length is None:
            return ""
        if self.repeats:
            return f"{span(self.length)} steps, with repeats"
        return f"{span(self.length)} steps"

    @property
    def statements(self) -> list[str]:
        """The length, each rule and each total, in plain words."""
        return list(filter(None, [self.length_statement, *map(str, self.rules), *map(str, self.totals)]))

    def dump(self) -> dict[str, Any]:
        """As JSON data, if the labels and the choices are text or numbers."""
        factors = [{"name": name, "kind": factor.kind, **asdict(factor)} for name, factor in self.factors.items()]
        rules = [self.numbered(rule).dump() for rule in self.rules]
        data: dict[str, Any] = {
            "labels": self.labels,
            "length": self.length,
            "repeats": self.repeats,
            "rules": rules,
            "factors": factors,
        }
        if self.descriptors:
            data["descriptors"] = self.descriptors.dump()
        if self.totals:
            data["totals"] = [asdict(total) for total in self.totals]
        return data

    @classmethod
    def load(cls, data: Mapping[str, Any]) -> Self:
        """The declaration that `dump` stored."""
        bare = cls(labels_of(data["labels"]))
        rules = tuple(bare.labelled(load_rule(rule)) for rule in data["rules"])
        length = data["length"] and as_range("The length", data["length"], 1)
        descriptors = Descriptors.load(data["descriptors"]) if "descriptors" in data else Descriptors()
        totals = tuple(Total(**total) for total in data.get("totals", ()))
        return cls(bare.labels, length, data["repeats"], rules, load_factors(data["factors"]), descriptors, totals)


def load_rule(stored: list[Any]) -> Rule:
    """A rule on indices, from what its `dump` gave."""
    keyword, *arguments = stored
    return kind_named(keyword).load(*arguments)


def load_factors(stored: list[dict[str, Any]]) -> dict[str, Factor]:
    """The factors of a declaration, from its JSON data."""
    factors = {}
    for fields in map(dict, stored):
        name = fields.pop("name")
        kind = FACTOR_KINDS[fields.pop("kind")]
        fields.pop("retired", None)  # The runs say which choices they hold.
        factors[name] = kind(**fields)
    return factors
