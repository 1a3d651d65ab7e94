"""Names that a package offers without importing their modules until they are used."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def _is_submodule(package: str, name: str) -> bool:
    return name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}") is not None


def lazy(package: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """A module-level `__getattr__`. `homes` maps each name to its submodule. Submodules are offered too."""

    def getter(name: str) -> Any:
        if name not in homes and not _is_submodule(package, name):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = homes.get(name, name)
        module = import_module(f"{package}.{home}")
        return module if home == name else getattr(module, name)

    return getter
