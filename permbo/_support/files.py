"""Reading and writing a user's files, and decoding their text whatever its encoding."""

import codecs
import os
from collections.abc import Iterable
from pathlib import Path

from permbo.errors import Keyword, Message, PermboError, warn

MAX_FILE_BYTES = 20_000_000
_BYTE_ORDER_MARKS = {  # That of UTF-32 comes first, since it begins with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)]
_RARE_CODE_PAGES = ["mac-roman", "cp850"]


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file that is within the limit on size."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise PermboError(f"{path} cannot be read ({error.strerror}).", "Check its name and folder.") from None
    if len(data) > MAX_FILE_BYTES:
        raise PermboError(f"{path} is larger than the limit of 20 MB.", "Keep only the rows and columns you need.")
    return data


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise PermboError(
            f"{path} cannot be written ({error.strerror}).", "Close it if it is open, or choose another name."
        ) from None


def decode(data: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """Decode by the byte-order mark, as Unicode, or in the code page in which most `expected` words appear."""
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise PermboError(f'"{encoding}" is no encoding.', "Use a name such as utf-8 or cp1252.") from None
    except UnicodeDecodeError:
        if encoding:
            remedy = Message("Name its encoding with {}.", Keyword("encoding"))
            raise PermboError(f"{name} is not {encoding} text.", remedy) from None
        text = _from_code_page(data, name, list(expected))
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # Byte-order marks, and what old programs end a file with.
    if "\0" in text:
        raise PermboError(f"{name} is no text file.", "Save it as CSV or .xlsx.")
    return text


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or UTF-16 if zero bytes abound."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) <= len(start) // 4:
        return None
    if start[1::2].count(0) > start[::2].count(0):
        return "utf-16-le"
    return "utf-16-be"


def _from_code_page(data: bytes, name: str, expected: list[str]) -> str:
    """A file does not say which code page it has, so only words that we know can settle it."""
    if expected:
        words = [word.casefold() for word in expected if not word.isascii()]
        texts = [data.decode(page, errors="replace") for page in _CODE_PAGES + _RARE_CODE_PAGES]
        return max(texts, key=lambda text: _words_found(text, words))
    page = _likeliest_page(data)
    warn(
        Message(
            "{} is not Unicode, and was read as {}. If its labels look wrong, use {}.", name, page, Keyword("encoding")
        )
    )
    return data.decode(page, errors="replace")


def _words_found(text: str, words: list[str]) -> int:
    text = text.casefold()
    return sum(word in text for word in words)


def _likeliest_page(data: bytes) -> str:
    """Short sheets fit many pages equally well. Then the commonest, Western European, is the best guess."""
    from charset_normalizer import from_bytes

    matches = list(from_bytes(data, cp_isolation=_CODE_PAGES))
    close = [match for match in matches if match.chaos <= matches[0].chaos + 0.02]
    if not close or any(_WESTERN in match.could_be_from_charset for match in close):
        return _WESTERN
    return close[0].encoding
