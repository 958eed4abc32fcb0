"""One random table gives one report, whatever its format and the types of its columns."""

import datetime as dt
import json
import zipfile
from decimal import Decimal
from functools import cache, partial

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import survboot as sb
from survboot.cli.command import main

N = 24
FIRST_DAY = dt.date(2019, 12, 1)


@cache
def subjects(seed, whole_days):
    """Times in tenths have no exact binary form, and the landmarks lie on events."""
    rng = np.random.default_rng(seed)
    time, event = rng.integers(1, 60, N) / (1 if whole_days else 10), rng.random(N) < 0.75
    start = [FIRST_DAY + dt.timedelta(days) for days in rng.integers(0, 500, N).tolist()]
    return {
        "time": time.tolist(),
        "event": event.astype(int).tolist(),
        "arm": rng.permutation(np.arange(N) % 2 + 1).tolist(),
        "start": start,
        "stop": [day + dt.timedelta(days) for day, days in zip(start, time.tolist(), strict=True)],
        "landmarks": np.unique(time[event])[1::4].tolist(),
    }


def compared(arms, table):
    found = sb.compare(arms, reference=next(iter(arms)), times=table["landmarks"], B=99, rng=1)
    return found.to_dict()


@cache
def expected(seed, whole_days):
    """The report of plain arrays, which pass through no reader."""
    table = subjects(seed, whole_days)
    time, event, arm = (np.array(table[name]) for name in ("time", "event", "arm"))
    arms = {label: sb.RightCensored(time[arm == label], event[arm == label]) for label in (1, 2)}
    return compared(arms, table)


def as_in_json(item):
    """JSON has no infinity or NaN, and the command adds the field "by"."""
    return {
        field: None if isinstance(value, float) and not np.isfinite(value) else value
        for field, value in item.items()
        if field != "by"
    }


def assert_same(found, wanted):
    for part in "groups", "rows":
        assert list(map(as_in_json, found[part])) == list(map(as_in_json, wanted[part]))


# Each column type, as a function from a list of plain values to an Arrow array.


def cast(kind):
    return lambda values: pa.array(values).cast(kind)


def each(convert, kind=None):
    return lambda values: pa.array([convert(value) for value in values], kind)


def midnight(day):
    return dt.datetime.combine(day, dt.time())


def ordered(values):
    codes = pa.array([value - 1 for value in values], pa.int8())
    return pa.DictionaryArray.from_arrays(codes, ["1", "2"], ordered=True)


TYPES = {
    "double": cast(pa.float64()),
    "float": cast(pa.float32()),
    "byte": cast(pa.int8()),
    "unsigned": cast(pa.uint16()),
    "long": cast(pa.int32()),
    "boolean": each(bool),
    "text": each(str),
    "decimal": each(lambda value: Decimal(str(value)), pa.decimal128(20, 10)),
    "dictionary": lambda values: each(str)(values).dictionary_encode(),
    "ordered": ordered,
    "duration": each(dt.timedelta, pa.duration("s")),
    "nanoseconds": each(dt.timedelta, pa.duration("ns")),
    "date": pa.array,
    "timestamp": each(midnight),
    "zoned": each(midnight, pa.timestamp("ms", "UTC")),
    "date text": each(str),
}
DATES = "date", "timestamp", "zoned", "date text"
DURATIONS = "duration", "nanoseconds"
WHOLE = "byte", "unsigned", "long"
TYPES_OF_ROLE = {
    "time": ("double", "float", "text", "decimal", *WHOLE, *DURATIONS, *DATES),
    "event": ("double", "float", "text", "decimal", "dictionary", "boolean", *WHOLE),
    "arm": ("double", "float", "text", "decimal", "dictionary", "ordered", *WHOLE),
}


def typed(kind, roles=TYPES_OF_ROLE):
    """A table with this type in each of these roles that can take it, and the key to its values."""
    roles = [role for role in roles if kind in TYPES_OF_ROLE[role]]
    key = list(TYPES).index(kind), "time" in roles and kind in (*WHOLE, *DURATIONS, *DATES)
    table = subjects(*key)
    columns = {name: TYPES["double"](table[name]) for name in TYPES_OF_ROLE}
    if kind in DATES:
        del columns["time"]
        roles = ["start", "stop"]
    return pa.table(columns | {role: TYPES[kind](table[role]) for role in roles}), key


# Each format, as a function that writes an Arrow table.


def write_text(table, file, **options):
    table.to_pandas().to_csv(file, index=False, **options)


def write_xlsx(table, file):
    book = openpyxl.Workbook()
    book.active.append(table.column_names)
    for row in table.to_pylist():
        book.active.append(list(row.values()))
    book.save(file)


def ods_cell(value):
    if isinstance(value, bool):
        stored = f'"boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, dt.date):
        stored = f'"date" office:date-value="{value.isoformat()}"'
    elif isinstance(value, dt.timedelta):
        stored = f'"time" office:time-value="PT{24 * value.days}H00M00S"'
    elif isinstance(value, str):
        stored = '"string"'
    else:
        stored = f'"float" office:value="{value}"'
    return (
        f"<table:table-cell office:value-type={stored}><text:p>{value}</text:p></table:table-cell>"
    )


def write_ods(table, file):
    rows = [table.column_names, *(row.values() for row in table.to_pylist())]
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, r))}</table:table-row>" for r in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def write_stata(table, file, version):
    """pandas keeps each column's width, and writes a dictionary as codes with value labels."""
    units = {pa.date32(): "td", pa.timestamp("us"): "tc"}
    dates = {field.name: units[field.type] for field in table.schema if field.type in units}
    frame = table.to_pandas(date_as_object=False)
    frame.to_stata(file, write_index=False, version=version, convert_dates=dates)


def write_spss(table, file, **options):
    frame, labels = table.to_pandas(), {}
    for name in frame.select_dtypes("category"):
        labels[name] = dict(enumerate(frame[name].cat.categories, 11))
        frame[name] = frame[name].cat.codes + 11.0
    pyreadstat.write_sav(frame, file, variable_value_labels=labels, **options)


def write_transport(table, file, version):
    pyreadstat.write_xport(table.to_pandas(), file, file_format_version=version)


IN_EVERY_FORMAT = "double", "text", "date", "timestamp", "date text"
IN_WORKBOOKS = *IN_EVERY_FORMAT, "boolean", "duration"
IN_STATA = *IN_EVERY_FORMAT, "float", "byte", "long", "ordered"
FORMATS = {
    "csv": (write_text, (*IN_EVERY_FORMAT, "long", "boolean", "zoned")),
    "tsv": (partial(write_text, sep="\t", encoding="utf-16"), ("double",)),
    "semicolons": (partial(write_text, sep=";", decimal=","), ("double",)),
    "gzip": (partial(write_text, compression="gzip"), ("double",)),
    "xlsx": (write_xlsx, IN_WORKBOOKS),
    "ods": (write_ods, IN_WORKBOOKS),
    "stata 114": (partial(write_stata, version=114), IN_STATA),
    "stata 118": (partial(write_stata, version=118), IN_STATA),
    "sav": (write_spss, (*IN_EVERY_FORMAT, "ordered")),
    "zsav": (partial(write_spss, compress=True), ("double",)),
    "transport 5": (partial(write_transport, version=5), IN_EVERY_FORMAT),
    "transport 8": (partial(write_transport, version=8), IN_EVERY_FORMAT),
    "parquet": (pq.write_table, tuple(TYPES)),
}


@pytest.mark.parametrize(
    ("form", "kind"), [(form, kind) for form, (_, kinds) in FORMATS.items() for kind in kinds]
)
def test_every_file_gives_the_same_report(tmp_path, capsys, form, kind):
    (table, key), file = typed(kind), str(tmp_path / "table")
    FORMATS[form][0](table, file)
    options = "--start start --end stop" if kind in DATES else "--time time"
    if kind in (*DATES, *DURATIONS):
        options += " --unit days"
    options += " --event event --group arm --reference 1 --json --B 99 --seed 1 --at"
    assert main([file, *options.split(), *map(str, subjects(*key)["landmarks"])]) == 0
    assert_same(json.loads(capsys.readouterr().out), expected(*key))


FRAMES = {
    "arrow": lambda table: table,
    "pandas": pa.Table.to_pandas,
    "pandas on arrow": partial(pa.Table.to_pandas, types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
}


@pytest.mark.parametrize("kind", [kind for kind in TYPES if kind not in (*DATES, *DURATIONS)])
@pytest.mark.parametrize("library", FRAMES)
def test_every_frame_gives_the_same_report(library, kind):
    # A frame's times are numbers, and its events are numbers or booleans.
    table, key = typed(kind, ["arm"]) if kind in ("text", "dictionary") else typed(kind)
    arms = sb.from_frame(FRAMES[library](table), time="time", event="event", group="arm")
    by_number = {int(label): arm for label, arm in arms.items()}  # A label keeps its type.
    assert_same(compared(by_number, subjects(*key)), expected(*key))
