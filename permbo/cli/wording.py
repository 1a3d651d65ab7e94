"""Keywords and actions in the command line's words."""

from typing import Any

from permbo.errors import Action, Keyword, worded

_FLAG_OF = {"outcomes": "outcome", "workers": "jobs", "factors": "factor"}
_COMMAND_OF = {"create": "init", "revise": "edit"}


def _flag(keyword: Keyword) -> str:
    name = _FLAG_OF.get(keyword.name, keyword.name).replace("_", "-")
    if keyword.value is False:
        return f"--no-{name}"
    if keyword.value is None or keyword.value is True:
        return f"--{name}"
    if isinstance(keyword.value, dict):
        return " ".join(f"--{name} {key}={value}" for key, value in keyword.value.items())
    return f"--{name} {keyword.value}"


def _command(action: Action) -> str:
    if action.name == "tell":
        values = "".join(f" --value {value:.15g}" for value in action.values)
        return f"--trial {action.trial}{values} --replace"
    if action.name == "reopen":
        return f"`permbo tell STUDY --reopen {action.trial}`"
    command = f"permbo {_COMMAND_OF.get(action.name, action.name)}"
    if action.trial is not None:
        command += f" STUDY {action.trial}"
    return f"`{command}`"


def with_flags(message: Any) -> str:
    """A message, an error or a warning, with a flag or a command for each keyword or action that it names.

    >>> from permbo.errors import Message
    >>> with_flags(Message("Use {}, or {}.", Keyword("by_order", True), Keyword("layout", "order")))
    'Use --by-order, or --layout order.'
    """
    return worded(message, lambda named: _flag(named) if isinstance(named, Keyword) else _command(named))
