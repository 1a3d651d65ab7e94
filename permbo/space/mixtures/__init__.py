"""Amounts that meet their totals. Factors that totals link, directly or through each other, form a *mixture*.

A total counts an amount each time that its component occurs. A run's `times` say how often that is for each factor: 0
if it is not in use, and 1 if it belongs to no component. The searches work on *contributions* to the sums, which are
amounts multiplied by their times. Runs then differ only in the ranges and the steps of those.

`tilting` moves contributions onto the totals as real numbers. `rounding` then puts them on their steps, in the whole
numbers of a `grid`, and looks ahead by `elimination`. `selection` bars the orders whose components cannot meet a total.
"""

from permbo.space.mixtures.mixture import Mixture, mixtures_of
from permbo.space.mixtures.selection import MeetsTotals, with_selection_rules

__all__ = ["MeetsTotals", "Mixture", "mixtures_of", "with_selection_rules"]
