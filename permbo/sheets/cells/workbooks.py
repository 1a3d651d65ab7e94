"""Workbooks of any kind: which tabs to read, and what to say when one is broken."""

import io
import warnings
import zipfile
from collections.abc import Callable

from permbo._support.files import MAX_FILE_BYTES
from permbo.errors import PermboError
from permbo.sheets.cells.cell import Tab

#: For each title, whether the tab is visible, and a function that reads it.
Tabs = dict[str, tuple[bool, Callable[[], Tab]]]
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def _tabs(data: bytes, name: str) -> Tabs:
    from permbo.sheets.cells import ods, xls, xlsx

    if data.startswith(_COMPOUND):
        return xls.tabs(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise PermboError(f"{name} unpacks to more than the limit of 20 MB. Keep only the runs in it.")
    return ods.tabs(archive) if "content.xml" in archive.namelist() else xlsx.tabs(data, archive)


def read_tabs(data: bytes, name: str, wanted: str | None) -> dict[str, Tab]:
    """Each visible tab of an .xlsx, .xls or .ods file, or the one wanted."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which we do not read.
            tabs = _tabs(data, name)
            if wanted is not None and wanted not in tabs:
                raise PermboError(f'{name} has no sheet "{wanted}". Choose from: {", ".join(tabs)}.')
            return {t: read() for t, (visible, read) in tabs.items() if (visible if wanted is None else t == wanted)}
    except PermboError:
        raise
    except Exception as error:  # A broken workbook raises almost anything, from zipfile, expat or its reader.
        raise PermboError(
            f"{name} is no readable workbook ({error}). Save it again as .xlsx or CSV, without a password."
        ) from None
