import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from naive import subjects_of
from scipy import stats

import survboot as sb

TABLE = {
    "t": [5, 2, 9, 4],
    "e": [True, True, False, True],
    "arm": ["b", "a", "b", "a"],
    "w": [1, 2, 3, 4],
}


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_tables(make):
    groups = sb.from_frame(make(TABLE), time="t", event="e", weights="w", group="arm")
    assert {name: subjects_of(sample) for name, sample in groups.items()} == {
        "a": [(2, 1, -1, 2), (4, 1, -1, 4)],
        "b": [(5, 1, -1, 1), (9, 0, -1, 3)],
    }
    assert (
        sb.from_frame(make(TABLE), kind=sb.CurrentStatus, time="t", status="e", counts="w").n == 10
    )
    with pytest.raises(ValueError, match=r"event='E' is not a column.*'t', 'e'"):
        sb.from_frame(make(TABLE), time="t", event="E")
    for column, name in ("t", "time"), ("arm", "group"):
        with pytest.raises(ValueError, match=f"{name} is missing .* row 3"):
            sb.from_frame(
                make({**TABLE, column: [*TABLE[column][:3], None]}),
                time="t",
                event="e",
                group="arm",
            )


def test_structured_arrays():
    y = np.array([(True, 3.0), (False, 1.0)], dtype=[("Status", "?"), ("days", "f8")])
    assert subjects_of(sb.from_structured(y)) == [(1, 0, -1, 1), (3, 1, -1, 1)]
    with pytest.raises(TypeError, match="boolean event"):
        sb.from_structured(y["days"])


def test_scipys_censored_data():
    right = stats.CensoredData(uncensored=[1, 4, 6], right=[2, 9])
    assert sb.npmle(sb.from_censored_data(right)).sf(5) == pytest.approx(
        stats.ecdf(right).sf.evaluate(5)
    )
    assert sb.from_censored_data(stats.CensoredData([3], left=[1])).event.tolist() == [False, True]
    mixed = sb.from_censored_data(stats.CensoredData([3], left=[1], right=[5], interval=[[2, 4]]))
    assert (mixed.left.tolist(), mixed.right.tolist()) == ([0, 2, 3, 5], [1, 4, 3, np.inf])


MAKERS = [pd.DataFrame, pl.DataFrame, pa.table]


@pytest.mark.parametrize("make", MAKERS)
def test_censoring_flags_and_event_codes(make):
    table = make({"t": [1, 2, 3], "CNSR": [0, 1, 0], "why": ["death", "moved", "relapse"]})
    for options in {"censored": "CNSR"}, {"event": "why", "event_value": ["death", "relapse"]}:
        assert sb.from_frame(table, time="t", **options).event.tolist() == [True, False, True]
    with pytest.warns(sb.SurvbootWarning, match="censored="):
        sb.from_frame(table, time="t", event="CNSR")
    with pytest.raises(ValueError, match="'dead' is not in column 'why'"):
        sb.from_frame(table, time="t", event="why", event_value="dead")
    with pytest.raises(ValueError, match="must be 0 for an event"):
        sb.from_frame(table, time="t", censored="t")


@pytest.mark.parametrize("make", MAKERS)
def test_rows_with_gaps_are_counted_or_left_out(make):
    table = make(
        {"t": [1, None, 3, 4, -5], "e": ["Dead", "Dead", "[Not Available]", "Alive", "Dead"]}
    )
    options = {"time": "t", "event": "e", "event_value": "Dead"}
    with pytest.raises(ValueError, match=r"row 1 .* 2 of 5 rows .* drop_missing=True"):
        sb.from_frame(table, **options)
    with pytest.warns(sb.SurvbootWarning, match="left out 2 of 4 rows with no time or event: 1, 2"):
        assert sb.from_frame(table[:4], drop_missing=True, **options).time.tolist() == [1, 4]
    with pytest.warns(sb.SurvbootWarning), pytest.raises(ValueError, match=r"negative .* row 4"):
        sb.from_frame(table, drop_missing=True, **options)


def test_nulls_in_an_arrow_dictionary_are_missing():
    labels = pa.chunked_array([pa.array(["a", None, "b", None]).dictionary_encode()])
    table = pa.table({"t": [1, 2, 3, 4], "e": [1] * 4, "g": labels})
    with pytest.raises(ValueError, match=r"group is missing .* row 1"):
        sb.from_frame(table, time="t", event="e", group="g")
    with pytest.raises(ValueError, match=r"strata is missing .* row 1"):
        sb.RightCensored(table["t"], table["e"], strata=labels)


def test_dates_stay_dates_as_labels():
    days = pd.to_datetime(["2020-01-01", "2021-01-01"]).as_unit("ns")
    table = pd.DataFrame({"t": [1, 2], "e": [1, 1], "g": days})
    assert list(sb.from_frame(table, time="t", event="e", group="g")) == list(days)


def test_long_cluster_ids_stay_apart():
    ids = [1, 2**63 + 1, 2**63 + 2, -1]
    long, short = (sb.RightCensored([1, 2, 3, 4], [1] * 4, cluster=c) for c in (ids, [1, 2, 3, 0]))
    assert sb.kaplan_meier(long).variance(2) == sb.kaplan_meier(short).variance(2)


def test_non_detects_as_laboratories_print_them():
    sample = sb.LeftCensored.parse("0.7, < 0.5, <.5; 1.1")
    assert (sample.time.tolist(), sample.event.tolist()) == ([0.5, 0.5, 0.7, 1.1], [0, 0, 1, 1])
    with pytest.raises(ValueError, match=r"LeftCensored\.parse"):
        sb.RightCensored.parse("<0.5 1")
    with pytest.raises(ValueError, match="at row 0"):  # this would take hours if it backtracked
        sb.RightCensored.parse("1" * 10**6 + "x")
