"""Parquet tables. A label is held once, however many rows have it."""

import io
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from survboot._extras import optional
from survboot._floats import widened
from survboot.files.table import Cells, FileTable
from survboot.files.typed_tables import (
    as_dates,
    check_size,
    chosen_columns,
    plain_cell,
    typed_table,
)

MAX_COLUMN_BYTES = 5 * 10**8  # once unpacked
_WIDEST_NUMBER = 32  # bytes
_NANOSECONDS_IN = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def _check_bytes(name: str, size: int) -> None:
    if size > MAX_COLUMN_BYTES:
        raise ValueError(
            f"column {name!r} unpacks to over {MAX_COLUMN_BYTES // 10**6} MB; shorten its values, "
            "or load the file in Python instead"
        )


def _read_column(content: bytes, file: Any, name: str) -> Any:
    """One column as Arrow holds it. A column that would unpack to too much is refused."""
    arrow, parquet = optional("pyarrow", "formats"), optional("pyarrow.parquet", "formats")
    if (kind := file.schema_arrow.field(name).type).num_fields:
        raise ValueError(f"column {name!r} holds {kind}; give a column with one value in each row")
    metadata = file.metadata
    place = next(i for i in range(metadata.num_columns) if file.schema.column(i).path == name)
    chunks = [metadata.row_group(group).column(place) for group in range(metadata.num_row_groups)]
    _check_bytes(name, sum(chunk.total_uncompressed_size for chunk in chunks))
    stored = file.schema.column(place)
    if stored.physical_type != "BYTE_ARRAY":
        if stored.length > _WIDEST_NUMBER:
            _check_bytes(name, stored.length * metadata.num_rows)
        return file.read(columns=[name], use_threads=False)[name]
    # Text stored as differences from the row before cannot be read as a dictionary.
    if not any(encoding.startswith("DELTA") for chunk in chunks for encoding in chunk.encodings):
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=[name])
        if arrow.types.is_dictionary(file.schema_arrow.field(name).type):
            return file.read(columns=[name], use_threads=False)[name]
    parts, size = [], 0
    for batch in file.iter_batches(batch_size=1024, columns=[name], use_threads=False):
        size += batch.nbytes
        _check_bytes(name, size)
        parts.append(batch[name])
    return arrow.chunked_array(parts)


def _date_converter(kind: Any) -> Callable[[int], date | timedelta]:
    """How to read the whole numbers that stand for an Arrow type of date, time or duration."""
    types = optional("pyarrow", "formats").types
    if types.is_date(kind):
        ticks_in_day = 1 if types.is_date32(kind) else 86_400_000
        return lambda ticks: date(1970, 1, 1) + timedelta(days=ticks // ticks_in_day)
    nanoseconds = _NANOSECONDS_IN[kind.unit]
    origin: Any = timedelta(0)
    if types.is_timestamp(kind):
        origin = datetime(1970, 1, 1, tzinfo=UTC if kind.tz else None)
    return lambda ticks: origin + timedelta(microseconds=ticks * nanoseconds // 1000)


def _cells(name: str, column: Any, is_ordered: bool) -> Cells:
    arrow = optional("pyarrow", "formats")
    coded, kind = column.combine_chunks(), column.type
    if arrow.types.is_null(kind):
        return Cells([""], np.zeros(len(coded), np.int64))
    if isinstance(kind, arrow.BaseExtensionType):
        coded = coded.storage
    if is_temporal := arrow.types.is_temporal(kind):
        coded = coded.view(f"int{kind.bit_width}")
    elif arrow.types.is_float16(kind):
        coded = arrow.array(widened(coded.to_numpy(zero_copy_only=False)))
    elif arrow.types.is_decimal(kind) and kind.bit_width < 128:
        coded = coded.cast(arrow.decimal128(kind.precision, kind.scale))
    if not arrow.types.is_dictionary(coded.type):
        coded = coded.dictionary_encode()
    if arrow.types.is_float32(coded.dictionary.type):
        values = widened(coded.dictionary.to_numpy()).tolist()
    else:
        values = coded.dictionary.to_pylist()
    values = list(map(plain_cell, values))
    codes = np.asarray(coded.indices.cast("int64").fill_null(len(values)))
    order = values if is_ordered else None
    values = [*values, ""]  # The nulls were given the code of this last value.
    is_used = np.bincount(codes, minlength=len(values)) > 0
    used = [values[place] for place in np.flatnonzero(is_used).tolist()]
    cells = Cells(used, (is_used.cumsum() - 1)[codes], order=order)
    return as_dates(name, cells, _date_converter(kind), str(kind)) if is_temporal else cells


def read_parquet(content: bytes, names: Sequence[str]) -> FileTable:
    arrow, parquet = optional("pyarrow", "formats"), optional("pyarrow.parquet", "formats")
    columns = {}
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        header = file.schema_arrow.names
        chosen = chosen_columns(header, names)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if not (n_rows := sum(group.num_rows for group in groups)):
            raise ValueError("the file has a header but no rows")
        check_size(n_rows, len(chosen))
        for name, name_in_file in zip(names, chosen, strict=True):
            is_ordered = getattr(file.schema_arrow.field(name_in_file).type, "ordered", False)
            columns[name] = _cells(name, _read_column(content, file, name_in_file), is_ordered)
    except MemoryError as error:
        raise ValueError("the file unpacks to more than fits in memory") from error
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the file is not a readable Parquet table ({error})") from error
    return typed_table(columns, header)
