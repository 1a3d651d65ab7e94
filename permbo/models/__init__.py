"""Models of the response. Only `BotorchGP` needs torch."""

from typing import TYPE_CHECKING

from permbo._lazy import lazy
from permbo.models.base import Surrogate

if TYPE_CHECKING:
    from permbo.models.botorch_gp import BotorchGP
else:
    __getattr__ = lazy(__name__, {"BotorchGP": "botorch_gp"})

__all__ = ["BotorchGP", "Surrogate"]
