"""An order as Optuna parameters, which any sampler can fill.

A permutation is one float for each component, and is read by sorting them. A sequence is one choice for each step.
"""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from permbo.errors import PermboError
from permbo.orders import EMPTY, padded
from permbo.record.storage.migrations import old_space
from permbo.space import Label, Space
from permbo.space.declaration import Declaration

#: The user attribute in which a trial keeps `OrderParams.described`.
SPACE_ATTR = "permbo:space"
_END = ""  # The choice at a step that a sequence does not reach.


def step_key(name: str, step: int) -> str:
    """The parameter that holds the component at a step, counted from 1."""
    return f"{name}.step_{step}"


def _position_key(name: str, label: Label) -> str:
    """The parameter that holds how late a component comes, from 0 to 1."""
    return f"{name}[{label}]"


def as_params(name: str, order: Sequence[Label]) -> dict[str, Any]:
    """The order both as positions and as steps. A study uses only the form that suits its space."""
    params: dict[str, Any] = {}
    for step, label in enumerate(order):
        params[_position_key(name, label)] = (step + 0.5) / len(order)
    for step, label in enumerate([*order, _END], 1):
        params[step_key(name, step)] = str(label)
    return params


def whole_orders(params: Mapping[str, Any]) -> dict[str, list[str]]:
    """The orders that `as_params` has put among these parameters, by name, each just as it was given."""
    orders = {}
    for key, first in params.items():
        name = key.removesuffix(step_key("", 1))
        has_both_forms = first == _END or _position_key(name, first) in params
        if name == key or not has_both_forms:
            continue
        order: list[str] = []
        while (label := params.get(step_key(name, len(order) + 1), _END)) != _END:
            order.append(label)
        orders[name] = order
    return orders


def _distributions(name: str, space: Space) -> dict[str, BaseDistribution]:
    """The parameters that hold an order of a space whose labels are text."""
    if space.is_permutation:
        return {_position_key(name, label): FloatDistribution(0, 1) for label in space.labels}
    shortest, _ = space.length
    distributions: dict[str, BaseDistribution] = {}
    for step in range(1, space.steps + 1):
        choices = [str(label) for label in space.labels]
        if step > shortest:
            choices.append(_END)
        distributions[step_key(name, step)] = CategoricalDistribution(choices)
    return distributions


class OrderParams:
    """The Optuna parameters that stand for one order.

    Attributes:
        name: The name that was given to `suggest_order`.
        space: The orders that are allowed, with the labels as text.
        distributions: The distribution of each parameter.
        described: JSON data, from which `of` makes this object again.
    """

    def __init__(self, name: str, space: Space) -> None:
        texts = tuple(str(label) for label in space.labels)
        if _END in texts or len(set(texts)) < len(texts):
            raise PermboError(
                "Two labels print alike, or one is empty.", "Give each component a label that prints differently."
            )
        self.name = name
        descriptors = space.descriptors.renamed(dict(zip(space.labels, texts, strict=True)))
        self.space = Space.assembled(texts, space.rules, descriptors=descriptors)
        self.distributions = _distributions(name, self.space)
        described = {"keys": list(self.distributions), "name": name, **self.space.declaration.dump()}
        self.described = json.loads(json.dumps(described))  # As storage will give it back, with lists for tuples.

    @staticmethod
    def of(described: Mapping[str, Any]) -> "OrderParams":
        """The parameters that a trial has described, in this release or an earlier one."""
        return _rebuilt(json.dumps(described))

    def params(self, order: Sequence[Label]) -> dict[str, Any]:
        """The value of each parameter for this order."""
        given = as_params(self.name, order)
        return {key: given.get(key, _END) for key in self.distributions}

    def stated(self, params: Mapping[str, Any]) -> list[int] | None:
        """The components in the order that the parameters give, allowed or not. None if some are missing or unknown."""
        values = [params.get(key) for key in self.distributions]
        if _END in values:
            values = values[: values.index(_END)]
        if None in values:
            return None
        if self.space.is_permutation:
            return list(np.argsort(np.array(values), kind="stable").tolist())
        if not set(values) <= set(self.space.labels):
            return None
        return [self.space.labels.index(value) for value in values]

    def order(self, params: Mapping[str, Any]) -> list[int] | None:
        """The components of the allowed order that is nearest to the stated one, or None if none is stated."""
        stated = self.stated(params)
        if stated is None:
            return None
        rows = padded(np.array([stated], dtype=np.int64), self.space.steps)
        [order] = self.space.rules.repair(rows)
        return list(order[order != EMPTY].tolist())

    def refusal(self, enqueued: Mapping[str, Any]) -> PermboError | None:
        """The error for a trial with these enqueued parameters, or None if it can be run."""
        orders = whole_orders(enqueued)
        if self.name in orders:
            return self._refusal_of_order(orders[self.name])
        if orders:
            cause = f'The order was enqueued as "{next(iter(orders))}", and is suggested as "{self.name}".'
            return PermboError(cause, "Give `enqueue_order` the name that `suggest_order` has.")
        has_a_part = not enqueued.keys().isdisjoint(self.distributions)
        if self.name in enqueued or (has_a_part and self.stated(enqueued) is None):
            cause = f'The enqueued "{self.name}" is no whole order.'
            return PermboError(cause, "Pass its components to `enqueue_order`.")
        return None

    def _refusal_of_order(self, order: Sequence[str]) -> PermboError | None:
        """The error for an enqueued order that the space does not allow, or None if it does."""
        remedy = "Give `enqueue_order` an order that `suggest_order` allows."
        if fault := self.space.fault(order):
            return PermboError(f"The enqueued order {list(order)} cannot be run: {fault.rstrip('.')}.", remedy)
        if objections := self.space.objections_to(tuple(order), {}):
            return PermboError(f"The enqueued order {list(order)} {' and '.join(objections)}.", remedy)
        return None


@lru_cache(maxsize=16)
def _rebuilt(text: str) -> OrderParams:
    """The parameters that this JSON text describes. Most trials of a study have the same text."""
    data = json.loads(text)
    if "name" not in data:  # The first release stored only the keys and the `before` rules.
        name = data["keys"][0].partition("[")[0]
        labels = [key[len(name) + 1 : -1] for key in data["keys"]]
        data |= {"name": name, "labels": labels, "factors": []}
    if "before" in data:  # Earlier releases stored the derived rules.
        return OrderParams(data["name"], old_space(data))
    return OrderParams(data["name"], Space.declared(Declaration.load(data), known_feasible=True))
