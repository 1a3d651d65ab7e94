"""Guessing the code page of text that is not Unicode. Such a file does not say which it has."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_COMMON = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)]
_RARE = ["mac-roman", "cp850"]
_WORD_IN_ANOTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")  # Latin text has only an accent or a sign here and there.
_BETWEEN_WORDS = re.compile(rb'[\s,;"]+')
_CHAOS_SLACK = 0.02  # charset_normalizer's measure of garbling. Pages within this of the best fit equally well.


class Guess(NamedTuple):
    """A code page, and whether another that fits as well would give other text."""

    page: str
    is_in_doubt: bool


def guess_code_page(data: bytes, expected: Iterable[str] = ()) -> Guess:
    """The page in which the most `expected` words appear. Of several such, the one whose text looks most natural."""
    expected = list(expected)
    words = [word.casefold() for word in expected if not word.isascii()]
    texts = {page: data.decode(page, errors="replace") for page in _COMMON + _RARE}
    words_found = {page: _count_found(words, text) for page, text in texts.items()}
    most = max(words_found.values())
    pages = [page for page in texts if words_found[page] == most]
    if len({texts[page] for page in pages}) == 1:
        return Guess(pages[0], is_in_doubt=False)
    if _WORD_IN_ANOTHER_SCRIPT.search(data):  # The plain text around such words would drown them.
        data = b" ".join(word for word in _BETWEEN_WORDS.split(data) if not word.isascii())
    elif expected:  # A stray byte is likeliest a sign such as µ or °, which statistics would misjudge.
        return Guess(pages[0], is_in_doubt=True)
    return Guess(_most_natural(data, pages), is_in_doubt=True)


def _count_found(words: list[str], text: str) -> int:
    text = text.casefold()
    return sum(word in text for word in words)


def _most_natural(data: bytes, pages: list[str]) -> str:
    """Short sheets fit many pages equally well. Then the first of them, which is the commonest, is the best guess."""
    from charset_normalizer import from_bytes

    common = [page for page in pages if page in _COMMON]
    if not common:
        return pages[0]
    matches = list(from_bytes(data, cp_isolation=common))
    close = [match for match in matches if match.chaos <= matches[0].chaos + _CHAOS_SLACK]
    fitting = {page for match in close for page in match.could_be_from_charset}
    return next((page for page in common if page in fitting), pages[0])
