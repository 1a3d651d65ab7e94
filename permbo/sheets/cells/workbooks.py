"""Workbooks of any kind: which tabs to read, and what to say when one is broken."""

import io
import warnings
import zipfile

from permbo._support.files import MAX_FILE_BYTES
from permbo.errors import PermboError
from permbo.sheets.cells import ods, xls, xlsx
from permbo.sheets.cells.tab import Tab, UnreadTab

_ZIP_SIGNATURE = b"PK\x03\x04"  # Both .xlsx and .ods are zip archives.
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_tabs(data: bytes, name: str, wanted: str | None) -> dict[str, Tab]:
    """Each visible tab of an .xlsx, .xls or .ods file by its title, or only the one that is wanted."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions that play no part here.
            return _read_chosen(_unread_tabs(data, name), name, wanted)
    except PermboError:
        raise
    except Exception as error:  # A broken workbook raises almost anything, from zipfile, expat or its reader.
        raise PermboError(
            f"{name} is no readable workbook ({error}).", "Save it again as .xlsx or CSV, without a password."
        ) from None


def _unread_tabs(data: bytes, name: str) -> dict[str, UnreadTab]:
    if data.startswith(_XLS_SIGNATURE):
        return xls.tabs(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise PermboError(f"{name} unpacks to more than the limit of 20 MB.", "Keep only the runs in it.")
    if "content.xml" in archive.namelist():
        return ods.tabs(archive)
    return xlsx.tabs(data, archive)


def _read_chosen(tabs: dict[str, UnreadTab], name: str, wanted: str | None) -> dict[str, Tab]:
    if not tabs:
        raise PermboError(f"{name} has no sheets with cells.", "Check that it is the right file.")
    if wanted is None:
        return {title: tab.read() for title, tab in tabs.items() if tab.visible}
    if wanted not in tabs:
        raise PermboError(f'{name} has no sheet "{wanted}".', f"Choose from: {', '.join(tabs)}.")
    return {wanted: tabs[wanted].read()}
