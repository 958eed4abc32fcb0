"""Finding the values that a user names, and from_frame's use of it."""

from datetime import timedelta
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survboot as sb
from survboot.samples.matching import match

MAKERS = [pd.DataFrame, pl.DataFrame, pa.table]
SPELLINGS = ["1", "1.0", "01", "1.1", "1.10", "aa", "Aa", "AA", "F", "N", "no", "yes", "T", "0"]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(SPELLINGS), min_size=1, unique=True), st.data())
def test_text_that_occurs_matches_only_itself(values, data):
    wanted = data.draw(st.lists(st.sampled_from(values), min_size=1))
    found = match(wanted, values, truth_words=True)
    assert found.chosen.tolist() == [value in wanted for value in values]


@pytest.mark.parametrize(
    ("wanted", "values", "labels", "expected", "note"),
    [
        ("Yes", [1.0, 2.0], {1: "No", 2: "Yes"}, [2], ""),
        ("yes", [1.0, 2.0], {1: "No", 2: "Yes"}, [2], "taken to mean 'Yes'"),
        ("true", [1.0, 2.0], {1: "No", 2: "Yes"}, [2], "taken to mean 'Yes'"),
        ("Yes", [1.0], {1: "No", 2: "Yes"}, [], ""),
        ("Yes", [1.0], {1: "No"}, [], ""),
        ("1", [1.0, 2.0], {1: "0", 2: "1"}, [2], "both a value label and a code"),
        ("2.0", [1, 2], None, [2], ""),
        ("0", [Decimal("0E-10"), Decimal("10.00")], None, [0], ""),
        ("2", ["1.0", "2.0"], None, ["2.0"], "taken to mean '2.0'"),
        ("Dead", ["Dead", "dead", "Alive"], None, ["Dead"], "and not 'dead'"),
        ("F", ["N"], None, [], ""),
        (1, [False, True], None, [True], ""),
    ],
)
def test_the_order_of_preference(wanted, values, labels, expected, note):
    found = match([wanted], values, labels, truth_words=True)
    assert [value for value, chosen in zip(values, found.chosen, strict=True) if chosen] == expected
    assert note in " ".join(found.notes) if note else not found.notes


@pytest.mark.parametrize("make", MAKERS)
def test_event_values_and_causes_in_a_table(make):
    table = make({"t": [1, 2, 3], "e": ["F", "N", "F"], "why": ["Death", "Well", "Moved"]})
    assert sb.from_frame(table, time="t", event="e", event_value="F").event.tolist() == [1, 0, 1]
    with pytest.warns(sb.SurvbootWarning, match="taken to mean 'N'"):
        assert sb.from_frame(table, time="t", event="e", event_value="n").event.tolist() == [
            0,
            1,
            0,
        ]
    with pytest.warns(sb.SurvbootWarning, match="taken to mean 'Well'"):
        assert sb.from_frame(table, time="t", cause="why", censored="well").causes == (
            "Death",
            "Moved",
        )


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("role", ["strata", "cluster"])
def test_several_columns_are_crossed(make, role):
    columns = {"t": range(1, 9), "e": [1] * 8, "a": "xxxxyyyy", "b": [1, 2] * 4, "ab": "pqpqrsrs"}
    table = make({name: list(values) for name, values in columns.items()})
    crossed, by_hand = (
        sb.bootstrap(
            sb.from_frame(table, time="t", event="e", **{role: names}),
            sb.RestrictedMean(6),
            B=50,
            rng=1,
        )
        for names in (["a", "b"], "ab")
    )
    assert crossed.replicates.tolist() == by_hand.replicates.tolist()


@pytest.mark.parametrize("make", MAKERS)
def test_durations_and_units(make):
    spans = [timedelta(hours=36), None, timedelta(days=14)]
    table = make({"span": spans, "days": [0, 1, 7], "e": [1, 1, 0]})
    options = {"time": "span", "event": "e", "drop_missing": True}
    with pytest.warns(sb.SurvbootWarning, match="left out"):
        sample = sb.from_frame(table, entry="days", unit="hours", time_unit="days", **options)
    assert (sample.time.tolist(), sample.entry.tolist()) == ([36, 336], [0, 168])
    assert sb.from_frame(table[:1], unit="days", **options).time.tolist() == [1.5]
    with pytest.raises(TypeError, match="unit='days'"):
        sb.from_frame(table[:1], **options)
    with pytest.raises(ValueError, match="give time_unit="):
        sb.from_frame(table, time="days", event="e", unit="months")
    with pytest.raises(ValueError, match="give unit="):
        sb.from_frame(table, time="days", event="e", time_unit="days")
