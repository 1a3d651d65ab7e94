"""The model matrix of a classical model for some data."""

from dataclasses import dataclass, replace

import numpy as np

from permbo.designs.linear import linear_model, model_matrix, term_names, title
from permbo.errors import MAX_TRIALS, Keyword, Message, PermboError
from permbo.models.classical.data import Data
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
        names: The name of each column.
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
    order_names = term_names(space.labels, model)
    notes = [linear_model(model).constraint]

    order_terms = _free_terms(space, model, order_matrix)
    redundant = [order_names[term] for term in np.setdiff1d(np.arange(1, size), order_terms)]
    if redundant:
        notes.append(f"The rules fix these terms, or tie them to others, so they are left out: {'; '.join(redundant)}.")

    groups = list(data.factor_terms.items())
    if data.block_terms:
        groups.insert(0, ("blocks", data.block_terms))
    if groups:
        notes.append("Effects of blocks and of choices sum to 0, which gives the last one's. Amounts are centred.")

    base_names = [order_names[0]]
    base_columns = [order_matrix[:, 0]]
    for _, terms in groups:
        base_names.extend(terms.keys())
        base_columns.extend(terms.values())
    base_matrix = np.column_stack(base_columns)
    _require_independent(base_matrix, base_names)

    return Columns(
        matrix=np.hstack([base_matrix, order_matrix[:, order_terms]]),
        names=base_names + [order_names[term] for term in order_terms],
        groups=[(name, len(terms)) for name, terms in groups],
        order_terms=order_terms,
        notes=notes,
    )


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


def _require_independent(base_matrix: Floats, names: list[str]) -> None:
    """Refuse blocks and factors that are confounded with each other."""
    confounded = np.setdiff1d(np.arange(len(names)), independent_columns(base_matrix))
    if len(confounded) > 0:
        raise PermboError(
            f'"{names[confounded[0]]}" cannot be told from the blocks and the other factors.',
            Message("Add runs, or leave the blocks out with {}.", Keyword("blocks", False)),
        )
