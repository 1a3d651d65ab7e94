"""The rows of the tables that a classical fit gives."""

import math
from typing import NamedTuple

from scipy.special import fdtrc

from permbo.space import Order


class Coefficient(NamedTuple):
    """A term's estimate, with its standard error, its t statistic and two-sided p-value, and a 95% interval.

    All but the estimate are NaN if the fit leaves no degrees of freedom for the error.
    """

    estimate: float
    se: float
    t: float
    p: float
    low: float
    high: float


class Source(NamedTuple):
    """A line of the analysis of variance: degrees of freedom, sequential sum of squares, mean square, and F test."""

    df: int
    ss: float
    ms: float
    f: float = math.nan
    p: float = math.nan


class Ranked(NamedTuple):
    """An order with its predicted mean, and a 95% confidence interval for that mean."""

    order: Order
    mean: float
    low: float
    high: float


def anova_line(df: int, ss: float, error: Source | None = None) -> Source:
    """The line for a sum of squares, with an F test against the line `error` if that has a positive mean square."""
    mean_square = ss / df if df else math.nan
    if error is not None and error.ms > 0:
        f = mean_square / error.ms
        return Source(df, ss, mean_square, f, float(fdtrc(df, error.df, f)))
    return Source(df, ss, mean_square)
