"""permbo as an Optuna sampler, so that Optuna's storage and dashboard keep working.

The whole history is in Optuna's storage, as parameters that any other sampler can fill too.
"""

try:
    import optuna  # noqa: F401
except ImportError as error:
    raise ImportError('The Optuna sampler needs Optuna. Install it, or permbo\'s extra "optuna".') from error

from permbo.integrations.optuna.sampler import PermboSampler
from permbo.integrations.optuna.suggesting import enqueue_order, suggest_order

__all__ = ["PermboSampler", "enqueue_order", "suggest_order"]
