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

_END = ""


def step_key(name: str, step: int) -> str:
    return f"{name}.step_{step}"


def as_params(name: str, order: Sequence[Label]) -> dict[str, Any]:
    """The order in both forms. A study uses only those of its own."""
    keys = {f"{name}[{label}]": (step + 0.5) / len(order) for step, label in enumerate(order)}
    return keys | {step_key(name, step): text for step, text in enumerate([*map(str, order), _END], 1)}


class OrderParams:
    """`space` has the labels as text. `described` is JSON data from which `of` makes these again."""

    def __init__(self, name: str, space: Space) -> None:
        self.name, texts = name, tuple(map(str, space.labels))
        if len({*texts, _END}) <= space.m:
            raise PermboError(
                "Two labels print alike, or one is empty. Give each component a label that prints differently."
            )
        self.space = Space.assembled(texts, space.rules)
        self.distributions: dict[str, BaseDistribution] = (
            {f"{name}[{text}]": FloatDistribution(0, 1) for text in texts}
            if space.is_permutation
            else {
                step_key(name, step): CategoricalDistribution([*texts, _END] if step > space.length[0] else texts)
                for step in range(1, space.steps + 1)
            }
        )
        self.described = json.loads(
            json.dumps({"keys": list(self.distributions), "name": name, **self.space.declaration.dump()})
        )

    @staticmethod
    def of(described: Mapping[str, Any]) -> "OrderParams":
        return _rebuilt(json.dumps(described))

    def params(self, order: Sequence[Label]) -> dict[str, Any]:
        given = as_params(self.name, order)
        return {key: given.get(key, _END) for key in self.distributions}

    def order(self, params: Mapping[str, Any]) -> list[int] | None:
        """The allowed order that is nearest to what the parameters say, or None if some are missing."""
        values = [params.get(key) for key in self.distributions]
        values = values[: values.index(_END)] if _END in values else values
        if None in values or not (self.space.is_permutation or set(values) <= set(self.space.labels)):
            return None
        said = (
            np.argsort(np.array(values), kind="stable")
            if self.space.is_permutation
            else map(self.space.labels.index, values)
        )
        [order] = self.space.rules.repair(padded(np.array([list(said)], dtype=np.int64), self.space.steps))
        return list(order[order != EMPTY].tolist())


@lru_cache(maxsize=16)
def _rebuilt(text: str) -> OrderParams:
    data = json.loads(text)
    if "name" not in data:  # Trials may hold only the keys and the `before` rules.
        name = data["keys"][0].partition("[")[0]
        data |= {"name": name, "labels": [key[len(name) + 1 : -1] for key in data["keys"]], "factors": []}
    if "before" in data:  # Earlier releases stored the derived rules.
        return OrderParams(data["name"], old_space(data))
    return OrderParams(data["name"], Space.declared(Declaration.load(data), known_feasible=True))
