"""Telling a file's format from its first bytes."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence

from survboot.files.parquet import read_parquet
from survboot.files.sas_spss_stata import read_sas_spss_stata
from survboot.files.sas_transport import one_member
from survboot.files.table import FileTable
from survboot.files.text import read_text
from survboot.files.workbooks import read_workbook

MAX_FILE_BYTES = 2 * 10**8

_GZIP_START = b"\x1f\x8b"
_WORKBOOK_STARTS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # a ZIP archive, and a compound file
# Patterns for the first bytes of a file.
_TYPED_FORMATS = {
    rb"\$FL[23]@": "sav",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "dta",
    rb"HEADER RECORD\*{7}LIB": "xport",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
}
_UNSUPPORTED_FORMATS = {
    rb"RD[XA][23]\n|[XA]\n\0\0\0": "an R data file",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format 3": "an SQLite database",
    rb"\0\x01\0\0Standard": "an Access database",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"BZh\d1AY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar": "an archive",
    rb"\x1f\x8b": "compressed twice",
}


def _unpacked(content: bytes) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the file is damaged gzip data ({error})") from error


def _looks_binary(content: bytes) -> bool:
    """Whether the start of a file has more control characters than text would."""
    head = content[:4000]
    is_utf_16_or_32 = head[:2] in (b"\xff\xfe", b"\xfe\xff") or head.count(0) > len(head) / 4
    n_controls = len(re.findall(rb"[\1-\x08\x0e-\x19]", head))
    return not is_utf_16_or_32 and n_controls > 2 + len(head) / 50


def _refuse_binary(content: bytes) -> None:
    kinds = (name for start, name in _UNSUPPORTED_FORMATS.items() if re.match(start, content))
    kind = next(kinds, None)
    if not kind and _looks_binary(content):
        kind = "binary data of an unknown kind"
    if kind:
        raise ValueError(
            f"the file is {kind}, which is not read; give CSV, TSV, a spreadsheet, or a SAS, SPSS, "
            "Stata or Parquet table"
        )


def read_table(
    content: bytes, names: Sequence[str], encoding: str | None, sheet: str | None
) -> FileTable:
    """The named columns of a file in any format; the first of them holds numbers."""
    if content.startswith(_GZIP_START) and len(content) <= MAX_FILE_BYTES:
        content = _unpacked(content)
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(
            f"the file holds over {MAX_FILE_BYTES // 10**6} MB; load it in Python instead"
        )
    if content.startswith(_WORKBOOK_STARTS):
        return read_workbook(content, names, sheet)
    # A text file could start with a column called PAR1.
    if re.match(rb"PAR1[\0-\x1f]", content) and not re.match(rb"PAR1[\t\r\n]", content):
        return read_parquet(content, names)
    for signature, kind in _TYPED_FORMATS.items():
        if re.match(signature, content):
            table = one_member(content, sheet) if kind == "xport" else content
            return read_sas_spss_stata(table, names, kind, encoding)
    _refuse_binary(content)
    return read_text(content, names, encoding)
