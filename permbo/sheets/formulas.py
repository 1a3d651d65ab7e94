"""Keeping text from being taken for a formula when a spreadsheet opens a CSV file."""

import re

PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if _FORMULA_START.match(text) and not PLAIN_NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def unescape(text: str) -> str:
    """Remove the apostrophe that keeps text from being taken for a formula."""
    if text.startswith("'") and _FORMULA_START.match(text[1:]):
        return text[1:]
    return text
