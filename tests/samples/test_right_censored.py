import datetime
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import sample_of, small_subjects, subjects_of

import survboot as sb

TIME, EVENT = [5, 2, 9, 5], [0, 1, 0, 1]


def read_only(values):
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def unaligned(values):
    return np.frombuffer(b"0" + np.array(values, dtype=float).tobytes(), offset=1)


CONTAINERS = [
    list,
    tuple,
    read_only,
    unaligned,
    np.ma.array,
    *(lambda v, d=d: np.array(v, dtype=d) for d in ("i1", "u8", "f2", "f4", ">f8", "g", "O")),
    lambda v: np.array(v[::-1], dtype=float)[::-1],
    lambda v: np.repeat(np.array(v, dtype=float), 2)[::2],
    lambda v: [Decimal(x) for x in v],
    lambda v: pd.Series(v, index=[3, 0, 2, 1]),
    lambda v: pd.Series(v, dtype="Int64"),
    lambda v: pd.Series(v, dtype="category"),
    lambda v: pd.Series(v, dtype="int64[pyarrow]"),
    pl.Series,
    pa.array,
    lambda v: pa.chunked_array([v[:1], v[1:]]),
]


@pytest.mark.parametrize("make", CONTAINERS)
def test_any_column_is_read_by_position(make):
    extra = {"entry": [1, 0, 3, 2], "counts": [1, 2, 1, 1], "weights": [4, 3, 2, 1]}
    sample = sb.RightCensored(make(TIME), make(EVENT), **{k: make(v) for k, v in extra.items()})
    assert subjects_of(sample) == [
        (2, 1, 0, 3),
        (2, 1, 0, 3),
        (5, 1, 2, 1),
        (5, 0, 1, 4),
        (9, 0, 3, 2),
    ]
    assert sb.RightCensored(make(TIME), make(EVENT)).event.tolist() == [True, True, False, False]


@pytest.mark.parametrize("make", [np.array, pl.Series, pa.array, lambda v: pd.array(v, "boolean")])
def test_boolean_events(make):
    assert sb.RightCensored(TIME, make([False, True, True, True])).n_events == 3


@pytest.mark.parametrize("name", ["time", "event", "entry", "counts", "weights"])
@pytest.mark.parametrize(
    "column",
    [
        [1, 1, np.nan, np.nan],
        [1, 1, None, 1],
        np.ma.array([1, 1, 1, 1], mask=[0, 0, 1, 0]),
        pd.array([1, 1, pd.NA, 1], dtype="Int64"),
        pd.Series([True, True, pd.NA, True], dtype="boolean"),
        pl.Series([1, 1, None, 1]),
        pa.array([True, True, None, True]),
    ],
)
def test_missing_values_name_the_column_and_row(name, column):
    with pytest.raises(ValueError, match=f"^{name} is missing .* at row 2"):
        sb.RightCensored(**{"time": TIME, "event": EVENT, name: column})


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"time": [1, -2, 3, 4]}, ValueError, "time is negative .* row 1"),
        ({"time": [1, 2, np.inf, 4]}, ValueError, "time is infinite .* row 2.*censored"),
        ({"time": [], "event": []}, ValueError, "time is empty"),
        ({"time": 3.0}, ValueError, "time must be one column"),
        ({"time": [[1, 2], [3, 4]]}, ValueError, r"shape \(2, 2\)"),
        ({"time": [[1, 2], [3]]}, ValueError, "time must be one column"),
        ({"time": [1, 2, "3+", 4]}, TypeError, r"text '3\+' at row 2.*parse"),
        ({"time": [1j, 2, 3, 4]}, TypeError, "real numbers"),
        ({"time": [True, False, True, True]}, TypeError, "times first"),
        ({"time": np.array(TIME, "m8[ns]")}, TypeError, r"timedeltas.*timedelta64\(1, 'D'\)"),
        ({"time": [datetime.timedelta(1)] * 4}, TypeError, "timedeltas"),
        ({"time": pl.Series([datetime.timedelta(1)] * 4)}, TypeError, "timedeltas"),
        ({"time": np.array(TIME, "M8[ns]")}, TypeError, "dates.*pick a unit"),
        ({"time": pd.date_range("2020", periods=4, tz="UTC")}, TypeError, "dates"),
        ({"event": [1, 0]}, ValueError, "event has length 2 but time has length 4"),
        ({"event": [1, 2, 2, 1]}, ValueError, "row 1.*event == 2"),
        ({"event": [1, 0, 0.5, 3]}, ValueError, "0.5 at row 2"),
        ({"entry": [0, 2, 0, 7]}, ValueError, "entry .* not before time .* row 1"),
        ({"entry": [0, 2 - 1e-12, 0, 0]}, ValueError, "not before time"),
        ({"counts": [1, 1.5, 1, 1]}, ValueError, "whole numbers.*row 1.*weights="),
        ({"counts": [0, 0, 0, 0]}, ValueError, "all 0"),
        ({"counts": [1e308] * 4}, ValueError, "limit"),
        ({"weights": [1, 1, 1, -1]}, ValueError, "weights is negative .* row 3"),
        ({"weights": [0, 0, 0, 1], "counts": [1, 1, 1, 0]}, ValueError, "all 0"),
        ({"weights": [1e-200, 1, 1, 1]}, ValueError, "factor"),
        ({"tie_tolerance": -1}, ValueError, "tie_tolerance"),
    ],
)
def test_bad_input_names_the_cause(change, error, message):
    with pytest.raises(error, match=message):
        sb.RightCensored(**{"time": TIME, "event": EVENT, **change})


@pytest.mark.parametrize("extra", [(), ("weights",), ("entry", "counts")])
def test_inputs_are_neither_changed_nor_aliased(extra):
    columns = {"time": np.array([2.0, 3.0]), "event": np.array([True, False])}
    columns |= {name: np.ones(2) for name in extra}
    copies = {name: column.copy() for name, column in columns.items()}
    sample = sb.RightCensored(**columns)
    before = subjects_of(sample)
    for name, column in columns.items():
        assert (column == copies[name]).all()
        column[:] = 0
    sample.time[:] = 0
    assert subjects_of(sample) == before


@given(small_subjects(), st.randoms())
def test_row_order_does_not_matter(subjects, random):
    shuffled = random.sample(subjects, len(subjects))
    assert subjects_of(sample_of(shuffled)) == subjects_of(sample_of(subjects))
    assert sorted(subjects_of(sample_of(subjects))) == sorted(subjects)


@pytest.mark.parametrize("extra", [{}, {"weights": [1, 2]}])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_near_ties_merge_unless_switched_off(extra, unit):
    time = np.array([0.3, 0.1 + 0.2]) * unit * [1, 1 + 1e-15]
    assert sb.RightCensored(time, [0, 1], **extra).event.tolist() == [True, False]
    apart = sb.RightCensored(time, [0, 1], tie_tolerance=0, **extra)
    assert apart.event.tolist() == [False, True]


def test_near_ties_do_not_chain():
    sample = sb.RightCensored(1 + 0.6e-9 * np.arange(10), np.ones(10))
    assert len(np.unique(sample.time)) == 5


def test_entry_is_tied_with_a_near_event():
    sample = sb.RightCensored([0.1 + 0.2, 1, 1], [1, 0, 0], entry=[0, 0, 0.3])
    assert sb.kaplan_meier(sample).sf(0.3) == 0.5


@pytest.mark.parametrize("text", ["2 .5+ 1e1", "2, 0.5+, 10", "2,0.5+,10", " 2;\n0.5+\t10, "])
def test_parse(text):
    assert repr(sb.RightCensored.parse(text)) == "<RightCensored: 3 subjects, 2 events: 0.5+ 2 10>"


@pytest.mark.parametrize("text", ["1 x", "1 2++", "1 + 2", "1 nan", "3 1,5 2,5", "1 -2"])
def test_parse_refuses_what_it_cannot_read(text):
    with pytest.raises(ValueError, match="row 1"):
        sb.RightCensored.parse(text)


def test_huge_counts_print_and_pickle_but_are_not_listed():
    sample = pickle.loads(pickle.dumps(sb.RightCensored([1, 2], [1, 0], counts=[10**9, 10**9])))
    assert "2,000,000,000 subjects" in repr(sample)
    with pytest.raises(ValueError, match="listed one by one"):
        _ = sample.time
