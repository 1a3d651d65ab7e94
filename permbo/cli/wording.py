"""The first path of `permbo._support.flags`."""

from permbo._support.flags import with_flags

__all__ = ["with_flags"]
