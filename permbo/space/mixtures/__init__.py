"""Amounts that meet their totals. Factors that totals link, directly or through each other, form a *mixture*.

`tilting` moves amounts onto the totals as real numbers. `rounding` then puts them on their steps, in the whole numbers
of a `grid`, and looks ahead by `elimination`. `selection` bars the orders whose components cannot meet a total.
"""

from permbo.space.mixtures.mixture import Mixture, mixtures_of
from permbo.space.mixtures.selection import MeetsTotals, with_selection_rules

__all__ = ["MeetsTotals", "Mixture", "mixtures_of", "with_selection_rules"]
