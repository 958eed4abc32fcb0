"""Parquet, Stata, SPSS and SAS columns keep their meaning."""

import io
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from survboot.files.formats import read_table
from survboot.files.sas_spss_stata import _before_truncation

pd, pa, pq, pyreadstat = map(
    pytest.importorskip, ["pandas", "pyarrow", "pyarrow.parquet", "pyreadstat"]
)
FILES = Path(__file__).parents[1] / "data" / "files"


def rows(content, name="x", encoding=None, sheet=None):
    cells = read_table(content, [name], encoding, sheet).columns[name]
    return [cells.values[code] for code in cells.codes]


def parquet(column, **options):
    pq.write_table(pa.table({"x": column}), file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.fixture
def package(tmp_path):
    def write(kind, values, **options):
        frame = pd.DataFrame({"x": values, "y": 1.0, "z": 2.0})
        getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "file"), **options)
        return (tmp_path / "file").read_bytes()

    return write


def test_stata_floats_and_old_headers():
    assert rows((FILES / "four-byte.dta").read_bytes(), "years")[:3] == [0.4, 1.2, 1.2]
    assert rows((FILES / "old-stata.dta").read_bytes(), "t")[:3] == [2, 3, 5]


@pytest.mark.parametrize(
    ("kind", "display", "number", "meant"),
    [
        ("dta", "%tdDD/NN/CCYY", 21000, date(2017, 6, 30)),
        ("dta", "%d", -1, date(1959, 12, 31)),
        ("dta", "%tc", 86_401_500, datetime(1960, 1, 2, 0, 0, 1, 500_000)),
        ("dta", "%tC", 21000 * 86_400_000 + 27_000, datetime(2017, 6, 30)),
        ("dta", "%tcHH:MM", 90_000_000, timedelta(hours=25)),
        ("dta", "%tw", 53, date(1961, 1, 8)),
        ("dta", "%tm", -1, date(1959, 12, 1)),
        ("dta", "%tq", 6, date(1961, 7, 1)),
        ("dta", "%th", 3, date(1961, 7, 1)),
        ("dta", "%ty", 2001, 2001),
        ("sav", "MOYR8", 86400 * 18, date(1582, 11, 1)),
        ("sav", "DATETIME23.2", 86460, datetime(1582, 10, 15, 0, 1)),
        ("sav", "TIME8", 108_000, timedelta(hours=30)),
        ("sav", "F8.2", 3.5, 3.5),
        ("xport", "YYMMDDS10.", 366, date(1961, 1, 1)),
        ("xport", "E8601DT19.", 60, datetime(1960, 1, 1, 0, 1)),
        ("xport", "HHMM5.", 108_000, timedelta(hours=30)),
    ],
)
def test_display_formats(package, kind, display, number, meant):
    assert rows(package(kind, [np.nan, number], variable_format={"x": display})) == ["", meant]


def test_dates_out_of_range_name_their_row(package):
    for content in (
        package("dta", [1, 4e6, 5e6], variable_format={"x": "%td"}),
        package("sav", [1, 1e30, 1e30], variable_format={"x": "DATE11"}),
        parquet(pa.array([1, 4_000_000, 5_000_000], pa.date32())),
    ):
        with pytest.raises(ValueError, match=r"row 2, column 'x'.*out of range.*2 rows"):
            rows(content)


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        (1.2, pa.float32()),
        (Decimal("10"), pa.decimal128(20, 10)),
        (Decimal("0"), pa.decimal128(20, 10)),
        (timedelta(days=9), pa.duration("ns")),
        (date(2020, 2, 29), pa.date64()),
        (datetime(2020, 2, 29, 3, tzinfo=UTC), pa.timestamp("ms", "UTC")),
        ("a", pa.large_string()),
        (3, pa.int8()),
    ],
)
def test_arrow_types(value, kind):
    assert list(map(str, rows(parquet(pa.array([value, None], kind))))) == [str(value), ""]


def test_half_floats():
    assert rows(parquet(np.array([1.2, np.nan], np.float16))) == [1.2, ""]


def test_ordered_dictionary():
    order = ["low", "unused", "high"]
    column = pa.DictionaryArray.from_arrays([2, None, 0, 2], order, ordered=True)
    content = parquet(column, row_group_size=2)
    assert rows(content) == ["high", "", "low", "high"]
    cells = read_table(content, ["x"], None, None).columns["x"]
    assert cells.order == order
    assert "unused" not in cells.values


@pytest.mark.parametrize("store_schema", [True, False])
def test_a_long_label_is_held_once(store_schema):
    column = pa.DictionaryArray.from_arrays(np.zeros(10**6, np.int32), ["a" * 5000])
    cells = read_table(parquet(column, store_schema=store_schema), ["x"], None, None).columns["x"]
    assert (cells.values, len(cells.codes)) == (["a" * 5000], 10**6)


def test_other_columns_that_expand_are_refused(monkeypatch):
    monkeypatch.setattr("survboot.files.parquet.MAX_COLUMN_BYTES", 10**5)
    delta = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    assert rows(parquet(["ab", "ac"], **delta)) == ["ab", "ac"]
    for content in (
        parquet(["a" * 500] * 500, **delta),
        parquet(["a" * 500] * 500, use_dictionary=False),
        parquet(pa.array([b"a" * 500] * 500, pa.binary(500))),
    ):
        with pytest.raises(ValueError, match="unpacks to over"):
            rows(content)
    with pytest.raises(ValueError, match="one value in each row"):
        rows(parquet([[1, 2]]))


@pytest.mark.parametrize("version", [5, 8])
def test_transport_members_and_cuts(package, version):
    first = package("xport", np.arange(1.0, 41), table_name="OS", file_format_version=version)
    second = package("xport", [7.0, 8.0], table_name="PFS", file_format_version=version)
    for both in first + second[240:], first + second:
        with pytest.raises(ValueError, match="'OS', 'PFS'; choose one with --sheet"):
            rows(both)
        assert rows(both, sheet="os") == list(range(1, 41))
        assert rows(both, sheet="PFS") == [7, 8]
    for length in len(first) - 7, len(first) - 80, 400, 160:
        with pytest.raises(ValueError, match="cut short"):
            rows(first[:length])


@pytest.mark.parametrize(
    "encoding", ["latin-1", "Latin_1", "windows-1252", "wlatin1", "mac_roman", "cp850", "utf_8"]
)
def test_spellings_of_encodings(package, encoding):
    stored = "é".encode(encoding.replace("wlatin1", "cp1252")).ljust(2)
    content = package("xport", ["caf@@"]).replace(b"caf@@", b"caf" + stored)
    assert rows(content, encoding=encoding) == ["café"]


def test_short_sas_numbers():
    meant = np.arange(-300, 3000) / 100
    stored = (meant.view(np.uint64) >> np.uint64(32) << np.uint64(32)).view(np.float64)
    assert [_before_truncation(value, 4, "sas7bdat") for value in stored.tolist()] == list(meant)
    assert _before_truncation(0x133333 / 16**5, 4, "xport") == 1.2
