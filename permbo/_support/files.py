"""Reading and writing a user's files, and decoding their text whatever its encoding."""

import codecs
import os
from collections.abc import Iterable
from pathlib import Path

from permbo.errors import PermboError, warn

MAX_FILE_BYTES = 20_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)]


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise PermboError(f"{path} cannot be read ({error.strerror}). Check its name and folder.") from None
    if len(data) > MAX_FILE_BYTES:
        raise PermboError(f"{path} is larger than the limit of 20 MB. Keep only the rows and columns you need.")
    return data


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise PermboError(
            f"{path} cannot be written ({error.strerror}). Close it if it is open, or choose another name."
        ) from None


def decode(data: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """Decode by the byte-order mark, as Unicode, or in the code page in which most `expected` words appear."""
    encoding = encoding or next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise PermboError(f'"{encoding}" is no encoding. Use a name such as utf-8 or cp1252.') from None
    except UnicodeDecodeError:
        if encoding:
            raise PermboError(f"{name} is not {encoding} text. Name its encoding with `encoding=`.") from None
        text = _from_code_page(data, name, list(expected))
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise PermboError(f"{name} is no text file. Save it as CSV or .xlsx.")
    return text


def _from_code_page(data: bytes, name: str, expected: list[str]) -> str:
    """A file does not say which code page it has, so only words that we know can settle it."""
    words = [word.casefold() for word in expected if not word.isascii()]
    if expected:
        texts = [data.decode(page, errors="replace") for page in [*_CODE_PAGES, "mac-roman", "cp850"]]
        return max(texts, key=lambda text: sum(map(text.casefold().__contains__, words)))
    from charset_normalizer import from_bytes

    # Short sheets fit many pages equally well. Then the commonest, Western European, is the best guess.
    matches = list(from_bytes(data, cp_isolation=_CODE_PAGES))
    close = [match for match in matches if match.chaos <= matches[0].chaos + 0.02]
    western = not close or any("cp1252" in match.could_be_from_charset for match in close)
    page = "cp1252" if western else close[0].encoding
    warn(f"{name} is not Unicode, and was read as {page}. If its labels look wrong, pass `encoding=`.")
    return data.decode(page, errors="replace")
