"""The typed tables of SAS, SPSS, Stata and Parquet."""

import io
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from survboot._extras import optional
from survboot.files.sheet import Cells, Sheet, find_columns, no_header
from survboot.samples.columns import MAX_ROWS


def _chosen(header: Sequence[str], names: Sequence[str]) -> list[str]:
    if (places := find_columns(header, names, 1)) is None:
        raise no_header(names, [header])
    return [header[place] for place in places]


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return (
        "" if value is None or value != value else str(value) if isinstance(value, bool) else value
    )


def _sheet(columns: dict[str, Cells], header: Sequence[str]) -> Sheet:
    if not (size := len(next(iter(columns.values())).codes)):
        raise ValueError("the file has a header but no rows")
    return Sheet(columns, np.arange(1, size + 1), header=header)


def read_parquet(content: bytes, names: Sequence[str]) -> Sheet:
    arrow, parquet = optional("pyarrow", "formats"), optional("pyarrow.parquet", "formats")
    columns = {}
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        chosen = _chosen(header := file.schema_arrow.names, names)
        if file.metadata.num_rows > MAX_ROWS:
            raise ValueError(f"the file has more than the limit of {MAX_ROWS:,} rows")
        table = file.read(columns=chosen)
        for name, own in zip(names, chosen, strict=True):
            column = table[own]
            if arrow.types.is_dictionary(column.type):
                column = column.cast(column.type.value_type)
            coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
            values = list(map(_plain, coded.dictionary.to_pylist()))
            columns[name] = Cells(values, np.asarray(coded.indices, np.int64))
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the file is not a readable Parquet table ({error})") from error
    return _sheet(columns, header)


def read_package(content: bytes, names: Sequence[str], kind: str, encoding: str | None) -> Sheet:
    """`kind` is the ending of pyreadstat's reader."""
    pyreadstat = optional("pyreadstat", "formats")
    read = getattr(pyreadstat, f"read_{kind}")
    options = {"output_format": "dict", "encoding": encoding}
    with tempfile.TemporaryDirectory() as folder:  # it reads only from a path
        (path := Path(folder) / "data").write_bytes(content)
        try:
            header = read(str(path), metadataonly=True, **options)[1].column_names
            chosen = _chosen(header, names)
            table, about = read(str(path), usecols=chosen, **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise ValueError(
                f"the file is not a readable {kind} file ({error}); if its text is at fault, "
                "pass --encoding"
            ) from error
    columns = {}
    for name, own in zip(names, chosen, strict=True):
        places: dict[Any, int] = defaultdict(count().__next__)
        cells = table[own].tolist() if isinstance(table[own], np.ndarray) else table[own]
        codes = np.fromiter((places[_plain(cell)] for cell in cells), np.int64)
        columns[name] = Cells(list(places), codes, about.variable_value_labels.get(own))
    return _sheet(columns, header)
