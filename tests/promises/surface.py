"""What the installed permbo offers: names with their parameters, flags, addresses and module paths.

A release offers what a public package's `__all__` exports, and what the manual names. Of any other module it offers
only that its path imports.

To record a release, run `python tests/promises/surface.py > tests/promises/COMMIT.json` with that release installed.
"""

import dataclasses
import functools
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import typer

import permbo
from permbo.cli import app

PUBLIC_PACKAGES = [
    "permbo",
    "permbo.analysis",
    "permbo.designs",
    "permbo.kernels",
    "permbo.models",
    "permbo.problems",
    "permbo.record",
    "permbo.report",
    "permbo.sheets",
    "permbo.space",
    "permbo.strategies",
    "permbo.study",
    "permbo.web",
]
NAMED_IN_THE_MANUAL = {
    "permbo.cli": ["main"],
    "permbo.integrations.command": ["Command"],
    "permbo.integrations.optuna": ["PermboSampler", "enqueue_order", "suggest_order"],
    "permbo.models.structures": ["Weighable"],
    "permbo.report.plots": [
        "block_effects",
        "convergence",
        "distances",
        "factor_effects",
        "front",
        "importance",
        "leave_one_out",
        "position_effects",
        "precedence_effects",
        "presence_effects",
        "save",
    ],
}


def default_of(parameter):
    """None for no default, and "..." for one that is no plain value."""
    if parameter.default is parameter.empty:
        return None
    if type(parameter.default) in (str, int, float, bool, type(None)):
        return repr(parameter.default)
    return "..."


def parameters(function):
    """Each parameter as [name, kind, default], or None for a thing that is not called."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[parameter.name, parameter.kind.name, default_of(parameter)] for parameter in found]


def members(kind):
    """The public attributes and fields that permbo gives a class."""
    names = {name for base in kind.__mro__ if base.__module__.startswith("permbo") for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def offered(module, names):
    """The parameters of each name that the module has, and of each member of its classes."""
    found = {}
    for name in filter(functools.partial(hasattr, module), names):
        thing = getattr(module, name)
        found[name] = parameters(thing)
        if inspect.isclass(thing):
            found |= {f"{name}.{member}": parameters(getattr(thing, member, None)) for member in members(thing)}
    return found


def flags():
    return {
        name: sorted(flag for p in command.params for flag in p.opts + p.secondary_opts if flag.startswith("-"))
        for name, command in typer.main.get_command(app).commands.items()
    }


def addresses():
    """Each of the page's routes, as a method and a path."""
    from permbo.web import create_app

    routes = create_app(Path(), "TOKEN").url_map.iter_rules()
    return sorted(f"{method} {route.rule}" for route in routes for method in route.methods & {"GET", "POST"})


def release():
    modules = ["permbo", *(x.name for x in pkgutil.walk_packages(permbo.__path__, "permbo.") if "._" not in x.name)]
    found = {"modules": modules, "flags": flags(), "addresses": addresses() if "permbo.web" in modules else []}
    for path in filter(modules.__contains__, [*PUBLIC_PACKAGES, *NAMED_IN_THE_MANUAL]):
        module = importlib.import_module(path)
        found[path] = offered(module, NAMED_IN_THE_MANUAL.get(path) or getattr(module, "__all__", ()))
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in release().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
