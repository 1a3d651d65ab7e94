"""Remedies in the command line's words. The layers below name them as Python spells them, in backticks."""

import re

_NAMED = {
    "Study(path=...)": "`permbo init`",
    "outcomes=": "--outcome",
    "study.front": "the front that `permbo status` shows",
    "workers=": "--jobs",
    "blocks=False": "--no-blocks",
    "study.revise": "`permbo edit`",
}
_KEYWORD = re.compile(r"""(\w+)=(?:True|["']?([^"'=]*)["']?)""")
_CALL = re.compile(r"study\.(tell|reopen)\((\d+)(?:, \[(.*)\], replace=True)?\)")


def _reworded(match: re.Match[str]) -> str:
    if match[1] in _NAMED:
        return _NAMED[match[1]]
    if keyword := _KEYWORD.fullmatch(match[1]):
        return f"--{keyword[1].replace('_', '-')} {keyword[2] or ''}".strip()
    if call := _CALL.fullmatch(match[1]):
        if call[1] == "reopen":
            return f"--reopen {call[2]}"
        return f"--trial {call[2]}{''.join(f' --value {float(x):.15g}' for x in call[3].split(','))} --replace"
    return match[0]


def with_flags(message: str) -> str:
    """
    >>> with_flags("Pass `by_order=True`, or `layout='order'`.")
    'Pass --by-order, or --layout order.'
    """
    return re.sub(r"`([^`\n]+)`", _reworded, message)
