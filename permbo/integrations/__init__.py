"""Bridges to other programs: any command, and Optuna."""

from typing import TYPE_CHECKING

from permbo._support.lazy import lazy

if not TYPE_CHECKING:
    __getattr__ = lazy(__name__, {"command": "command", "optuna": "optuna"})
