"""What the installed permbo offers: modules, names, parameters and flags.

To record a release, run `python tests/promises/surface.py > tests/promises/COMMIT.json` with that release installed.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil

import typer

import permbo
from permbo.cli import app

# The insides of the sheet reader and of the command line. Their paths stay, but the manual offers none of their names.
INSIDES = ("permbo.sheets.", "permbo.cli.", "permbo.storage.codec")


def parameters(function):
    """Each as [name, kind, default]. A default that is no plain value is recorded as "..."."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    plain = (str, int, float, bool, type(None))
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default) if type(p.default) in plain else "..."]
        for p in found
    ]


def members(kind):
    names = {name for base in kind.__mro__ if base.__module__.startswith("permbo") for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return sorted(name for name in names if not name.startswith("_"))


def offered(module):
    own = {name for name, x in vars(module).items() if getattr(x, "__module__", None) == module.__name__}
    return sorted(name for name in own | set(getattr(module, "__all__", ())) if not name.startswith("_"))


def names(module):
    found = {}
    for name in offered(module):
        found[name] = parameters(thing := getattr(module, name))
        for member in members(thing) if inspect.isclass(thing) and thing.__module__ == module.__name__ else ():
            found[f"{name}.{member}"] = parameters(getattr(thing, member, None))
    return found


def flags():
    return {
        name: sorted(flag for p in command.params for flag in p.opts + p.secondary_opts if flag.startswith("-"))
        for name, command in typer.main.get_command(app).commands.items()
    }


if __name__ == "__main__":
    paths = ["permbo", *(x.name for x in pkgutil.walk_packages(permbo.__path__, "permbo.") if "._" not in x.name)]
    modules = {path: {} if path.startswith(INSIDES) else names(importlib.import_module(path)) for path in paths}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in {"flags": flags(), **modules}.items()]
    print("{\n" + ",\n".join(lines) + "\n}")
