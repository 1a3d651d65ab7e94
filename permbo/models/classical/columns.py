"""The model matrix of a classical model for some data."""

from dataclasses import dataclass, replace

import numpy as np

from permbo.designs.linear import linear_model, model_matrix, term_names, title
from permbo.errors import MAX_TRIALS, FitError, Keyword, Message, PermboError
from permbo.models.classical.blocks import compares_orders
from permbo.models.classical.data import Data
from permbo.models.classical.names import ANOVA_LINES, unused_name
from permbo.models.classical.selection import independent_columns
from permbo.orders import Floats, Ints
from permbo.space import Space

# Where the allowed orders are too many to list, a sample stands for them. It far outnumbers the terms.
_SAMPLED_PER_TERM = 4
_SAMPLED_BESIDES = 200


@dataclass(frozen=True)
class Columns:
    """A model matrix: first the base columns, which are the intercept, blocks and factors, and then the order's terms.

    Attributes:
        matrix: (measurements, columns)
        names: The name of each column. No two are alike.
        groups: The blocks and each factor, as a name for the analysis of variance and a number of columns.
        order_terms: For each column of the order, its index among the columns of `designs.linear.model_matrix`.
        notes: Sentences on the constraints that make the model identifiable.
    """

    matrix: Floats
    names: list[str]
    groups: list[tuple[str, int]]
    order_terms: Ints
    notes: list[str]

    @property
    def base_count(self) -> int:
        """The number of columns before the order's terms."""
        return len(self.names) - len(self.order_terms)

    def with_order_terms(self, selected: Ints) -> "Columns":
        """The base columns and some of the order's terms, given as indices into `order_terms`."""
        kept = np.concatenate([np.arange(self.base_count), self.base_count + selected])
        names = [self.names[column] for column in kept]
        return replace(self, matrix=self.matrix[:, kept], names=names, order_terms=self.order_terms[selected])


def model_columns(data: Data, model: str) -> Columns:
    """The columns of the named model, such as "pwo", without the terms that the space's rules make redundant."""
    space = data.space
    size = linear_model(model).size(space.m)
    if size > MAX_TRIALS:
        raise PermboError(f"With {space.m} components {title(model)} has {size} terms.", "Choose a smaller model.")
    order_matrix = model_matrix(data.points.orders, model)  # Its first column is the intercept.
    order_names = _order_names(space, model)
    notes = [linear_model(model).constraint]

    order_terms = _free_terms(space, model, order_matrix)
    redundant = [order_names[term] for term in np.setdiff1d(np.arange(1, size), order_terms)]
    if redundant:
        notes.append(f"The rules fix these terms, or tie them to others, so they are left out: {'; '.join(redundant)}.")

    groups = _base_groups(data, order_names)
    if groups:
        notes.append("Effects of blocks and of choices sum to 0, which gives the last one's. Amounts are centred.")
    if data.fillers:
        fillers = ", ".join(data.fillers)
        notes.append(f"What makes up a total has no term: {fillers}. The other amounts rise at its expense.")
    base = {order_names[0]: order_matrix[:, 0]}
    for terms in groups.values():
        base |= terms
    _require_separable(data, base)

    return Columns(
        matrix=np.column_stack([*base.values(), order_matrix[:, order_terms]]),
        names=[*base, *(order_names[term] for term in order_terms)],
        groups=[(line, len(terms)) for line, terms in groups.items()],
        order_terms=order_terms,
        notes=notes,
    )


def _order_names(space: Space, model: str) -> list[str]:
    """A distinct name for the intercept and for each of the order's terms, even if two labels print alike."""
    names: dict[str, None] = {}
    for name in term_names(space.labels, model):
        names[unused_name(name, "other", names)] = None
    return list(names)


def _base_groups(data: Data, order_names: list[str]) -> dict[str, dict[str, Floats]]:
    """The columns of the blocks and of each factor: by line of the analysis of variance, and then by term.

    No line or term has the name of another, or of one of the order's terms.
    """
    taken = set(order_names)

    def renamed(terms: dict[str, Floats], kind: str) -> dict[str, Floats]:
        columns = {}
        for term, column in terms.items():
            name = unused_name(term, kind, taken)
            taken.add(name)
            columns[name] = column
        return columns

    groups = {}
    if data.block_terms:
        groups["blocks"] = renamed(data.block_terms, "block")
    for factor, terms in data.factor_terms.items():
        line = unused_name(factor, "factor", [*ANOVA_LINES, *groups])
        groups[line] = renamed(terms, "factor")
    return groups


def _free_terms(space: Space, model: str, order_matrix: Floats) -> Ints:
    """The model's terms, other than the intercept, that vary independently over the orders that are made or allowed."""
    size = order_matrix.shape[1]
    if not space.rules:
        return np.arange(1, size)
    allowed = space.without_factors.listing
    if not allowed:
        allowed = space.sample(_SAMPLED_PER_TERM * size + _SAMPLED_BESIDES, np.random.default_rng(0))
    made_or_allowed = np.vstack([order_matrix, model_matrix(allowed.orders, model)])
    return independent_columns(made_or_allowed)[1:]


def _require_separable(data: Data, base: dict[str, Floats]) -> None:
    """Refuse factors that are confounded with each other, and blocks that are confounded with a factor or the order.

    `base` holds the columns of the intercept, the blocks and the factors, in that order.
    """
    names = list(base)
    without_blocks = [names[0], *names[1 + len(data.block_terms) :]]
    if term := _first_confounded({name: base[name] for name in without_blocks}):
        raise PermboError(f'"{term}" cannot be told from the other factors.', "Add runs in which it varies on its own.")
    if data.blocks is None or not data.block_terms:
        return

    remedy = Message("Add runs, or leave the blocks out with {}.", Keyword("blocks", False))
    if term := _first_confounded(base):
        raise PermboError(f'"{term}" cannot be told from the blocks and the other factors.', remedy)
    if not compares_orders(data.points, data.blocks):
        raise FitError("Each block holds only one order, so the order cannot be told from the blocks.", remedy)


def _first_confounded(columns: dict[str, Floats]) -> str | None:
    """The name of the first column that those before it span, if there is one."""
    independent = independent_columns(np.column_stack(list(columns.values())))
    for index, name in enumerate(columns):
        if index not in independent:
            return name
    return None
