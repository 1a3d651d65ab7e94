"""Runs without their labels, as strategies and models see them."""

from collections.abc import Container
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from permbo.orders import Floats, Ints, Mask, padded


class Points:
    """n runs: `orders` has a column for each step, and `settings` one for each factor. A short run ends in -1.

    A numeric factor's column holds its value, and a categorical one's the index of its choice.
    """

    def __init__(self, orders: ArrayLike, settings: ArrayLike | None = None) -> None:
        self.orders: Ints = np.array(orders, np.int64, copy=None, ndmin=2)
        if settings is None:
            settings = np.empty((len(self.orders), 0))
        self.settings: Floats = np.array(settings, float, copy=None, ndmin=2)

    def __len__(self) -> int:
        return len(self.orders)

    def __getitem__(self, index: Any) -> "Points":
        return Points(self.orders[index], self.settings[index])

    def __repr__(self) -> str:
        return f"Points({self.orders.tolist()}, {self.settings.tolist()})"

    def join(self, *others: "Points") -> "Points":
        """These runs and then the others, in a table that is wide enough for all."""
        parts = [self, *others]
        width = max(part.orders.shape[1] for part in parts)
        orders = np.concatenate([padded(part.orders, width) for part in parts])
        return Points(orders, np.concatenate([part.settings for part in parts]))

    def fingerprints(self) -> list[bytes]:
        """One hashable value for each run, equal only for equal runs."""
        settings = np.ascontiguousarray(self.settings + 0.0)  # Adding zero turns -0.0 into 0.0.
        raw = np.ascontiguousarray(np.hstack([settings.view(np.uint8), (self.orders + 1).astype(np.uint8)]))
        # Strings drop the zeros at their end, so the width of the table does not matter.
        return list(raw.view(f"S{raw.shape[1]}").ravel().tolist())

    def are_among(self, others: "Points") -> Mask:
        """(n,) Which of these runs are also in `others`."""
        known = set(others.fingerprints())
        return np.array([key in known for key in self.fingerprints()], dtype=bool)

    def distinct(self, excluding: Container[bytes] = ()) -> "Points":
        """Each run once, less those whose fingerprint is in `excluding`."""
        first: dict[bytes, int] = {}
        for index, key in enumerate(self.fingerprints()):
            if key not in excluding and key not in first:
                first[key] = index
        return self[np.fromiter(first.values(), dtype=np.int64)]
