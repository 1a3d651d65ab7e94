"""Which cells of an .xls file are formulas. xlrd gives only their values, so the file's records are read for this."""

import io
import struct
from collections.abc import Iterator

from permbo.sheets.cells.placeholders import Place

# Kinds of record, in the BIFF format of Excel 5 and later.
_BEGIN = 0x0809
_END = 0x000A
_TAB = 0x0085
_FORMULA = 0x0006
_WORKSHEET = 0  # A kind of tab. xlrd leaves out the others, such as charts.


def formula_places(data: bytes) -> list[list[Place]]:
    """For each worksheet in turn, the row and the column of each of its formulas."""
    from xlrd.compdoc import CompDoc

    container = CompDoc(data, logfile=io.StringIO())
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    places = []
    for tab in _records(stream, 0, _TAB):
        offset, _, kind = struct.unpack_from("<IBB", tab)
        if kind == _WORKSHEET:
            places.append([struct.unpack_from("<HH", formula) for formula in _records(stream, offset, _FORMULA)])
    return places


def _records(stream: bytes, offset: int, wanted: int) -> Iterator[bytes]:
    """The contents of each record of one kind, in the part that begins at the offset. A chart is a part within one."""
    depth = 0
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        offset += 4
        if kind == wanted:
            yield stream[offset : offset + length]
        elif kind == _BEGIN:
            depth += 1
        elif kind == _END:
            depth -= 1
        if depth == 0:
            return
        offset += length
