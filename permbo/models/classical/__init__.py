"""The least-squares analysis that order-of-addition papers print."""

from permbo.models.classical.choosing import Compared, compare, regress
from permbo.models.classical.fit import Fit
from permbo.models.classical.tables import Coefficient, Source

__all__ = ["Coefficient", "Compared", "Fit", "Source", "compare", "regress"]
