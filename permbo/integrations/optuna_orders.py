"""The first path of `permbo.integrations.optuna.orders`."""

from permbo.integrations.optuna.orders import OrderParams, as_params, step_key

__all__ = ["OrderParams", "as_params", "step_key"]
