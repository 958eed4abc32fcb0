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
