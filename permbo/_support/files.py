"""Reading and writing a user's files, and decoding their text whatever its encoding."""

import codecs
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from permbo._support.code_pages import guess_code_page
from permbo._support.databases import application_id
from permbo.errors import Keyword, Message, PermboError

MAX_FILE_BYTES = 20_000_000
_BYTE_ORDER_MARKS = {  # That of UTF-32 comes first, since it begins with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Decoded(NamedTuple):
    """A file's text, and a sentence that names its encoding if that is in doubt. Otherwise `doubt` is empty."""

    text: str
    doubt: str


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


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, or that holds a study or any other database."""
    path = Path(path)
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PermboError(f"{path} cannot be written.", "Give a file name in a folder that exists and is writable.")
    if application_id(path) is not None:
        raise PermboError(f"{path} holds a study, and is never overwritten.", "Choose another name.")


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file, but never over a study."""
    check_writable(path)
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise PermboError(
            f"{path} cannot be written ({error.strerror}).", "Close it if it is open, or choose another name."
        ) from None


def decode(data: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """The text of a file in which only the `expected` words and numbers matter, so that a guess can do no harm."""
    return decoded(data, name, encoding, expected).text


def decoded(data: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()) -> Decoded:
    """Decode by the byte-order mark, as Unicode, or in the code page in which most `expected` words appear."""
    encoding = encoding or _evident_encoding(data)
    doubt = ""
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise PermboError(f'"{encoding}" is no encoding.', "Use a name such as utf-8 or cp1252.") from None
    except UnicodeDecodeError:
        if encoding:
            remedy = Message("Name its encoding with {}.", Keyword("encoding"))
            raise PermboError(f"{name} is not {encoding} text.", remedy) from None
        guess = guess_code_page(data, expected)
        text = data.decode(guess.page, errors="replace")
        if guess.is_in_doubt:
            template = "{} is not Unicode, and was read as {}. If its labels, units or notes look wrong, use {}."
            doubt = Message(template, name, guess.page, Keyword("encoding"))
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # Byte-order marks, and what old programs end a file with.
    if "\0" in text:
        raise PermboError(f"{name} is no text file.", "Save it as CSV or .xlsx.")
    return Decoded(text, doubt)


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
