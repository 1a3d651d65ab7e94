"""The least-squares analysis that order-of-addition papers print."""

from permbo.models.classical.choosing import Compared, compare, regress
from permbo.models.classical.fit import Coefficient, Fit, Source

__all__ = ["Coefficient", "Compared", "Fit", "Source", "compare", "regress"]
