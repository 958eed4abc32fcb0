import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survboot as sb

TIME = [5, 2, 9, 7]


@pytest.mark.parametrize(
    ("cause", "options", "causes", "listed"),
    [
        ([1, 2, 0, 1], {}, (1, 2), [2, 1, 1, 0]),
        (np.array([1.0, 2, 0, 1]), {}, (1, 2), [2, 1, 1, 0]),
        (["1", "2", "0", "1"], {}, ("1", "2"), ["2", "1", "1", "0"]),
        (["x", "y", 0, "x"], {}, ("x", "y"), ["y", "x", "x", 0]),
        ([0, 2, 9, 0], {"censored": 9}, (0, 2), [2, 0, 0, 9]),
        ([1, 2, 8, 9], {"censored": [8, 9]}, (1, 2), [2, 1, 8, 8]),
        (["x", "y", "y", "x"], {"censored": None}, ("x", "y"), ["y", "x", "x", "y"]),
        ([1, 2, 0, 1], {"causes": [3, 2, 1]}, (3, 2, 1), [2, 1, 1, 0]),
        (pd.Categorical(list("xy-x"), list("-zyx")), {"censored": "-"}, tuple("zyx"), list("yxx-")),
    ],
)
def test_causes_are_numbers_or_labels(cause, options, causes, listed):
    sample = pickle.loads(pickle.dumps(sb.CompetingRisks(TIME, cause, **options)))
    assert (sample.causes, sample.cause.tolist()) == (causes, listed)
    assert sample.index.tolist() == [1, 0, 3, 2]
    assert sample.n_events_by_cause == {k: listed.count(k) for k in causes}


@pytest.mark.parametrize(
    ("cause", "options", "error", "message"),
    [
        ([1, np.nan, 0, 2], {}, ValueError, "cause is missing .* at row 1"),
        (["a", "b", None, "a"], {}, ValueError, "cause is missing .* at row 2"),
        ([1, 2, 0.5, 0], {}, ValueError, "whole number or a label; got 0.5 at row 2"),
        ([1, 2, np.inf, 0], {}, ValueError, "whole number or a label; got inf at row 2"),
        (np.arange(4).astype("M8[ns]"), {}, TypeError, "cause holds dates"),
        ([1, 2], {}, ValueError, "cause has length 2"),
        (["a", "b", "alive", "a"], {}, ValueError, "give the label that means censored"),
        (["a", "b", "Alive", "a"], {"censored": "alive"}, ValueError, "give the label"),
        ([1, 2, 0, 1], {"censored": "status"}, ValueError, "give the label"),
        (["a", 1, 0, "a"], {}, TypeError, "mixes kinds of label"),
        ([1, 2, 0, 3], {"causes": [1, 2]}, ValueError, "cause is 3 at row 3"),
        ([1, 2, 0, 1], {"causes": [0, 1, 2]}, ValueError, "without the label for censored"),
    ],
)
def test_bad_causes_are_refused(cause, options, error, message):
    with pytest.raises(error, match=message):
        sb.CompetingRisks(TIME, cause, **options)


def test_a_label_for_censored_that_nobody_has_is_warned_of():
    with pytest.warns(sb.SurvbootWarning, match="no subject has censored='alvie'"):
        sb.CompetingRisks(TIME, ["a", "b", "alive", "a"], censored="alvie")


def test_a_cause_without_events_is_known_if_declared_and_guessed_only_among_too_few():
    assert sb.aalen_johansen(sb.CompetingRisks(TIME, [2, 0, 0, 2], causes=[1, 2])).cif(6, 1) == 0
    with pytest.warns(sb.SurvbootWarning, match="cause 1 is not in the sample"):
        assert sb.aalen_johansen(sb.CompetingRisks(TIME, [2, 0, 0, 2])).cif(6, 1) == 0
    for cause, asked in ([1, 2, 0, 1], 3), ([1, 0, 0, 1], "1"):
        with pytest.raises(ValueError, match="is not among the sample's causes"):
            sb.aalen_johansen(sb.CompetingRisks(TIME, cause)).cif(6, asked)


@pytest.mark.parametrize("event", [[0, 1, 2, 1], [1, 2, 2, 1], ["a", "b", "c", "a"]])
def test_several_event_codes_point_to_competing_risks(event):
    with pytest.raises((ValueError, TypeError), match="use CompetingRisks"):
        sb.RightCensored(TIME, event)


def test_derived_samples_keep_their_subjects():
    cause = np.array([1, 2, 0, 2, 1])
    sample = sb.CompetingRisks([5, 2, 9, 5, 5], cause, counts=[1, 2, 1, 1, 2])
    later, specific = sample.after(3), sample.as_right_censored(2)
    assert repr(later).endswith("delayed entry, landmark at 3: 5:1 5:1 5:1 5:2 9+>")
    assert (specific.event == (cause[specific.index] == 2)).all()
    for each in later, *next(sb.resamples(sample, B=20, rng=1)):
        assert (each.cause == cause[each.index]).all()
        assert each.causes == (1, 2)


TABLE = {
    "days": [1, 2, 3, 4, 5, 6],
    "fate": ["relapse", "death", "well", "relapse", "relapse", "relapse"],
    "arm": ["low", "high", "low", "none", "high", "none"],
    "sex": [2, 1, 1, 1, 1, 2],
}
ORDER = ["none", "unused", "low", "high"]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_every_group_has_the_causes_of_the_table(frame):
    groups = sb.from_frame(frame(TABLE), time="days", cause="fate", censored="well", group="arm")
    assert list(groups) == ["high", "low", "none"]
    assert groups["none"].n_events_by_cause == {"death": 0, "relapse": 2}
    assert groups["low"].index.tolist() == [0, 2]


def test_a_missing_cause_is_never_a_cause():
    table = pd.DataFrame(TABLE | {"fate": ["a", "[Not Available]", "well", "unknown", None, "a"]})
    options = {"time": "days", "cause": "fate", "censored": "well"}
    with pytest.raises(ValueError, match=r"cause is missing .* at row 1"):
        sb.from_frame(table, **options)
    with pytest.warns(sb.SurvbootWarning, match="left out 2 of 6 rows"):
        assert sb.from_frame(table, drop_missing=True, **options).causes == ("a", "unknown")
    with pytest.raises(ValueError, match="takes the place of event="):
        sb.from_frame(table, event="sex", **options)


def categorical(library, column, order):
    table = pd.DataFrame(TABLE | {column: pd.Categorical(TABLE[column], order, ordered=True)})
    if library == "polars":
        return pl.DataFrame(TABLE).cast({column: pl.Enum(order)})
    return table if library == "pandas" else pa.Table.from_pandas(table)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_groups_and_causes_keep_the_order_of_their_categories(library):
    table = categorical(library, "arm", ORDER)
    options = {"time": "days", "cause": "fate", "censored": "well"}
    groups = sb.from_frame(table, group="arm", **options)
    found = [(label, sample.index.tolist()) for label, sample in groups.items()]
    assert found == [("none", [3, 5]), ("low", [0, 2]), ("high", [1, 4])]
    groups = sb.from_frame(table, group=["sex", "arm"], **options)
    assert list(groups) == [(1, "none"), (1, "low"), (1, "high"), (2, "none"), (2, "low")]
    assert groups[1, "high"].index.tolist() == [1, 4]
    table = categorical(library, "fate", ["well", "relapse", "other", "death"])
    assert sb.from_frame(table, **options).causes == ("relapse", "other", "death")


def test_positives_of_tested_equal_the_rows_that_they_stand_for():
    survey = sb.CurrentStatus([5, 3, 8], [2, 0, 4], tested=[3, 4, 4])
    listed = sb.CurrentStatus([5, 5, 3, 8], [1, 0, 0, 1], counts=[2, 1, 4, 4])
    assert (survey.time.tolist(), survey.status.tolist()) == (
        listed.time.tolist(),
        listed.status.tolist(),
    )
    assert survey.index.tolist() == [1] * 4 + [0] * 3 + [2] * 4
    table = pd.DataFrame({"age": [5, 3, 8], "immune": [2, 0, 4], "n": [3, 4, 4], "g": [1, 0, 1]})
    options = {"kind": sb.CurrentStatus, "time": "age", "status": "immune", "group": "g"}
    assert sb.from_frame(table, tested="n", **options)[1].index.tolist() == [0] * 3 + [2] * 4
    with pytest.raises(ValueError, match="give tested="):
        sb.from_frame(table, **options)
    for positives in [4, 0], [1.5, 0]:
        with pytest.raises(ValueError, match="of 3 tested at row 0"):
            sb.CurrentStatus([5, 3], positives, tested=[3, 4])


@pytest.mark.parametrize(
    ("cause", "causes", "start"),
    [
        ([1, 2.5, 0.5, 2.5], None, "cause must be a whole number or a label; got 2.5"),
        ([1, 4, 3, 4], [1, 2], "cause is 4"),
    ],
)
def test_a_faulty_label_is_named_at_its_first_row_and_all_are_counted(cause, causes, start):
    with pytest.raises(ValueError, match=rf"{start} at row 1 \(counting from 0\), and in 2 more"):
        sb.CompetingRisks([1, 2, 3, 4], cause, causes=causes)
