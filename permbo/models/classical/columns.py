"""The columns of a model for some data, and forward selection among them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from permbo.designs.linear import linear_model, model_matrix, term_names, title
from permbo.errors import MAX_TRIALS, PermboError
from permbo.models.classical.data import Data, independent
from permbo.orders import Floats, Ints


@dataclass(frozen=True)
class Columns:
    """The intercept, blocks and factors, and then the order's terms, whose places in `model_matrix` are `terms`.

    `groups` counts the columns of each line in the analysis of variance that comes before the order's.
    """

    matrix: Floats
    names: list[str]
    groups: list[tuple[str, int]]
    terms: Ints
    notes: list[str]

    @property
    def base(self) -> int:
        return len(self.names) - len(self.terms)

    def only(self, chosen: Ints) -> "Columns":
        """With these of the order's terms."""
        kept = np.r_[: self.base, self.base + chosen]
        return replace(self, matrix=self.matrix[:, kept], names=[self.names[k] for k in kept], terms=self.terms[chosen])


def columns(data: Data, model: str) -> Columns:
    space, size = data.space, linear_model(model).size(data.space.m)
    if size > MAX_TRIALS:
        raise PermboError(f"With {space.m} components {title(model)} has {size} terms. Choose a smaller model.")
    order, names = model_matrix(data.points.orders, model), term_names(space.labels, model)
    terms, notes = np.arange(1, size), [linear_model(model).constraint]
    if space.rules:
        allowed = space.without_factors.listing or space.sample(4 * size + 200, np.random.default_rng(0))
        terms = independent(np.vstack([order, model_matrix(allowed.orders, model)]))[1:]
        if fixed := [names[k] for k in np.setdiff1d(np.arange(1, size), terms)]:
            notes.append(f"The rules fix these terms, or tie them to others, so they are left out: {'; '.join(fixed)}.")
    groups = [("blocks", data.block_terms)] * bool(data.block_terms) + list(data.factor_terms.items())
    if groups:
        notes.append("Effects of blocks and of choices sum to 0, which gives the last one's. Amounts are centred.")
    others = [term for _, group in groups for term in group.items()]
    base = np.column_stack([order[:, 0], *(x for _, x in others)])
    if tied := sorted(set(range(base.shape[1])) - set(independent(base).tolist())):
        raise PermboError(
            f'"{others[tied[0] - 1][0]}" cannot be told from the blocks and the other factors. '
            "Add runs, or leave the blocks out with `blocks=False`."
        )
    return Columns(
        np.hstack([base, order[:, terms]]),
        [names[0], *(name for name, _ in others), *(names[k] for k in terms)],
        [(name, len(group)) for name, group in groups],
        terms,
        notes,
    )


def forward(matrix: Floats, values: Floats, base: int, runs: int) -> Ints:
    """Which columns after the first `base` to take, counted from there.

    The most helpful enters at each step, until half of the runs' freedom is spent. The step of least extended BIC wins
    (Chen and Chen 2008, with gamma 1/2), since the plain one takes too many when terms outnumber runs.
    """
    basis = np.linalg.qr(matrix[:, :base])[0]
    rest, errors = (x - basis @ (basis.T @ x) for x in (matrix[:, base:], values))
    (n, count), floor = rest.shape, 1e-12 * (errors @ errors) + 1e-300
    taken, scores = list[int](), [n * math.log(errors @ errors + floor)]
    for k in range(1, min((runs - base) // 2, count) + 1):
        sizes = (rest**2).sum(axis=0)
        gains = np.where(sizes > 1e-9, (errors @ rest) ** 2 / np.maximum(sizes, 1e-9), 0)
        if gains[best := int(gains.argmax())] <= floor or k > np.argmin(scores) + 20:
            break
        unit = rest[:, best] / math.sqrt(sizes[best])
        rest, errors = rest - np.outer(unit, unit @ rest), errors - unit * (unit @ errors)
        taken.append(best)
        scores.append(n * math.log(errors @ errors + floor) + k * math.log(n) + math.log(math.comb(count, k)))
    return np.sort(np.array(taken[: int(np.argmin(scores))], dtype=np.int64))
