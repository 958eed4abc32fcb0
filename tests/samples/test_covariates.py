"""Covariates, from every container to the rows of a sample and its resamples."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import survboot as sb
from survboot.estimators.cohort import Cohort
from survboot.study.fingerprint import Fingerprints

pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))

TIME, EVENT = [5.0, 2, 9, 2, 7, 4], [1, 1, 0, 1, 1, 0]
AGE, STAGE = [61, 45, 70, 52, 38, 66], ["ii", "i", "iii", "ii", "i", "iii"]
COLUMNS = {"age": AGE, "stage": STAGE}
ORDER = [1, 3, 5, 0, 4, 2]  # of the rows, by time


def sample(covariates, **options):
    return sb.RightCensored(TIME, EVENT, covariates=covariates, **options)


def cohort(*samples):
    return Cohort([each._data for each in samples])


def given_order(subjects):
    order = subjects.index.argsort()
    return {name: values[order].tolist() for name, values in subjects.covariates.items()}


def from_column(column, make=pd.DataFrame, **options):
    table = make({"t": TIME, "e": EVENT, "x": column})
    return sb.from_frame(table, time="t", event="e", covariates="x", **options)


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_named_columns_follow_their_subjects(make):
    found = sample(make(COLUMNS))
    assert found.index.tolist() == ORDER
    assert {name: values.tolist() for name, values in found.covariates.items()} == {
        name: [values[row] for row in ORDER] for name, values in COLUMNS.items()
    }


def test_arrays_and_lists_have_a_row_for_each_subject():
    rows = list(zip(AGE, STAGE, strict=True))
    assert given_order(sample(rows)) == {"x0": AGE, "x1": STAGE}
    assert given_order(sample(np.array(rows, object))) == {"x0": AGE, "x1": STAGE}
    assert given_order(sample(np.column_stack([AGE, TIME]))) == {"x0": AGE, "x1": TIME}
    assert given_order(sample(np.array(rows, [("age", "i4"), ("stage", "U3")]))) == COLUMNS
    assert given_order(sample(AGE)) == {"x0": AGE}
    assert given_order(sample(pd.Series(AGE, name="age"))) == {"age": AGE}
    assert sample({}).covariates == sample(None).covariates == {}


FLAGS = [True, False, False, True, True, False]


@pytest.mark.parametrize(
    "column",
    [
        FLAGS,
        np.array(FLAGS),
        pd.array(FLAGS, "boolean"),
        pd.array(FLAGS, "Int64"),
        pd.array(FLAGS, "Float32"),
        pd.Series(FLAGS, dtype="bool[pyarrow]"),
        pl.Series(FLAGS),
        pa.array(FLAGS),
    ],
)
def test_booleans_and_nullable_numbers_are_numbers(column):
    found = cohort(sample({"x": column}))
    assert found.names == ["x"]
    assert found.design[:, 0].tolist() == [FLAGS[row] for row in ORDER]


GRADES = [2, 1, 3, 2, 1, 3]


@pytest.mark.parametrize(
    ("column", "make", "levels"),
    [
        (STAGE, pd.DataFrame, ("i", "ii", "iii")),
        (pd.array(STAGE, "string"), pd.DataFrame, ("i", "ii", "iii")),
        (pd.Categorical(STAGE, ["iv", "iii", "ii", "i"]), pd.DataFrame, ("iii", "ii", "i")),
        (pd.Categorical(GRADES), pd.DataFrame, (1, 2, 3)),
        (pd.cut(AGE, [0, 50, 99]), pd.DataFrame, (pd.Interval(0, 50), pd.Interval(50, 99))),
        (pl.Series(STAGE, dtype=pl.Categorical), pl.DataFrame, ("i", "ii", "iii")),
        (pl.Series(STAGE, dtype=pl.Enum(["iii", "ii", "i"])), pl.DataFrame, ("iii", "ii", "i")),
        (pa.array(GRADES).dictionary_encode(), pa.table, (1, 2, 3)),
        (pa.array(pd.Categorical(GRADES, [3, 2, 1], ordered=True)), pa.table, (3, 2, 1)),
    ],
)
def test_text_and_categories_become_indicators(column, make, levels):
    values = np.array(column.to_pylist() if make is pa.table else list(column), object)[ORDER]
    for found in cohort(sample({"x": column})), cohort(from_column(column, make)):
        assert found.terms[0].levels == levels
        assert found.names == [f"x[{level}]" for level in levels[1:]]
        assert found.design.tolist() == [[value == own for own in levels[1:]] for value in values]


def test_many_numbers_as_text_are_levels_only_if_declared():
    codes, time = [str(code) for code in range(12)] * 2, np.arange(24)
    with pytest.raises(TypeError, match="numbers written as text, and '>90' at row 23"):
        sb.RightCensored(time, time > 0, covariates={"age": [*codes[:-1], ">90"]})
    for column in pd.Categorical(codes), pl.Series(codes, dtype=pl.Categorical):
        assert len(cohort(sb.RightCensored(time, time > 0, covariates={"x": column})).names) == 11


def test_arms_share_their_levels_even_if_one_has_a_level_alone():
    stages = ["b", "b", "c", "a", "b", "b"]
    table = pd.DataFrame({"t": range(6), "e": 1, "arm": [0, 0, 0, 1, 1, 1], "x": stages})
    split = sb.from_frame(table, time="t", event="e", group="arm", covariates=["x"]).values()
    apart = [
        sb.RightCensored(part.t, part.e, covariates=part[["x"]]) for _, part in table.groupby("arm")
    ]
    for found in cohort(*split), cohort(*apart):
        assert found.names == ["x[b]", "x[c]"]
        assert found.design.tolist() == [[stage == "b", stage == "c"] for stage in stages]


@pytest.mark.parametrize(
    ("column", "make"),
    [
        ([1, 2, np.nan, 4, 5, 6], pd.DataFrame),
        (pd.array([1, 2, None, 4, 5, 6], "Int64"), pd.DataFrame),
        (pd.array([True, False, None, True, True, False], "boolean"), pd.DataFrame),
        (pd.Categorical([1, 2, None, 1, 2, 1]), pd.DataFrame),
        ([1, 2, "unknown", 4, 5, 6], pd.DataFrame),
        (["a", "b", None, "a", "b", "a"], pl.DataFrame),
        (["a", "b", "NA", "a", "b", "a"], pl.DataFrame),
        (["a", "b", " ", "a", "b", "a"], pa.table),
        (pa.array([1, 2, None, 1, 2, 1]).dictionary_encode(), pa.table),
    ],
)
def test_a_missing_value_is_refused_or_its_row_is_dropped(column, make):
    for build in (lambda: sample({"x": column})), (lambda: from_column(column, make)):
        with pytest.raises(ValueError, match=r"covariate 'x' is missing .* at row 2"):
            build()
    with pytest.warns(sb.SurvbootWarning, match="left out 1 of 6 rows with no covariate 'x': 2"):
        found = from_column(column, make, drop_missing=True)
    values = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
    assert given_order(found) == {"x": values[:2] + values[3:]}


@pytest.mark.filterwarnings("ignore:left out")
def test_numbers_that_are_text_only_for_their_gaps_are_numbers():
    found = from_column(["0", "1", "NA", "2", "1", "0.5"], pl.DataFrame, drop_missing=True)
    assert given_order(found) == {"x": [0, 1, 2, 1, 0.5]}
    assert cohort(from_column(list("012012"), pl.DataFrame)).names == ["x[1]", "x[2]"]


@pytest.mark.parametrize("word", ["unknown", "None", "not applicable", "-"])
def test_a_word_among_words_is_a_level(word):
    column = ["a", "b", word, "a", "b", "a"]
    assert given_order(from_column(column)) == given_order(sample({"x": column})) == {"x": column}


def test_na_is_a_level_of_a_categorical():
    regions = ["EU", "NA", "EU", "NA", "SA", "SA"]
    assert given_order(from_column(pd.Categorical(regions))) == {"x": regions}


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"x": AGE[:5]}, "covariate 'x' has length 5"),
        ([AGE, AGE], r"shape \(2, 6\) .* transpose it"),
        (np.zeros((6, 2, 2)), r"got shape \(6, 2, 2\)"),
        ({"x": [1, 2, -np.inf, 4, 5, 6]}, "covariate 'x' is infinite"),
        ({"x": np.array(AGE) * 1e200}, "change its unit"),
        ({"x": np.array(AGE) * 1e-200}, "change its unit"),
        ({"x": np.array(AGE, "M8[D]")}, "covariate 'x' holds dates"),
        ({"x": [1, "a", 2, "b", 1, 2]}, "mixes kinds of label"),
        ({1: AGE, "1": AGE}, "the same name"),
    ],
)
def test_bad_columns_are_named(covariates, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sample(covariates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["height"]}, "covariate 'height' is not a column"),
        ({"covariates": ["age", "age"]}, "names a column twice"),
        ({"covariates": ["age", "t"]}, "time='t' is the outcome"),
        ({"covariates": {"age": GRADES}}, "must name columns"),
        ({"covariates": "age", "kind": sb.LeftCensored}, "is for right-censored"),
    ],
)
def test_from_frame_refuses(options, message):
    table = pd.DataFrame({"t": TIME, "e": EVENT, **COLUMNS})
    with pytest.raises((ValueError, TypeError), match=message):
        sb.from_frame(table, time="t", event="e", **options)


def test_neither_the_input_nor_the_output_is_shared_with_the_sample():
    array, table = np.array(AGE, float), pd.DataFrame({"t": TIME, "e": EVENT, "x": np.array(TIME)})
    built, read = sample({"x": array}), sb.from_frame(table, time="t", event="e", covariates="x")
    array[:], table.loc[:, "x"], built.covariates["x"][:] = 0, 0.0, 0
    assert (given_order(built), given_order(read)) == ({"x": AGE}, {"x": TIME})


def test_derived_samples_keep_each_subjects_covariates():
    causes = sb.CompetingRisks(TIME, [1, 2, 0, 1, 2, 0], covariates=COLUMNS)
    assert given_order(causes.as_right_censored(2)) == COLUMNS
    assert given_order(pickle.loads(pickle.dumps(causes))) == COLUMNS
    later = sample(COLUMNS).after(4.5)
    assert given_order(later) == {"age": [61, 70, 38], "stage": ["ii", "iii", "i"]}
    assert cohort(sample({"age": AGE}).after(4.5)).design[:, 0].tolist() == [61, 38, 70]
    counted = sample(COLUMNS, counts=[2, 0, 1, 1, 0, 0])
    assert counted.covariates["age"].tolist() == [52, 61, 61, 70]


@pytest.mark.parametrize("scheme", ["efron", "bayesian", sb.Efron(pooled=True)])
def test_a_function_sees_the_covariates_of_its_resamples(scheme):
    def is_aligned(*resamples):
        return all((np.array(AGE)[s.index] == s.covariates["age"]).all() for s in resamples)

    arms = sample(COLUMNS, counts=[9] * 6), sample(COLUMNS, counts=[9] * 6)
    assert sb.bootstrap(arms, is_aligned, scheme=scheme, B=20, rng=1).replicates.all()


def test_a_resample_from_a_model_has_no_covariates_to_give():
    ((resample,),) = sb.resamples(sample(COLUMNS), scheme="conditional", B=1)
    with pytest.raises(ValueError, match=r"\.covariates use scheme 'efron'"):
        _ = resample.covariates


@pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
@pytest.mark.parametrize("scheme", ["efron", "bayesian", "conditional", sb.Efron(pooled=True)])
def test_covariates_change_no_unadjusted_result(scheme):
    wanted = [sb.Difference(sb.RestrictedMean(6)), sb.HazardRatio()]
    plain, carrying = (
        sb.bootstrap((sample(given), sample(given)), wanted, scheme=scheme, B=50, rng=1)
        for given in (None, COLUMNS)
    )
    assert_array_equal(plain.replicates, carrying.replicates)


def test_the_order_of_rows_and_columns_changes_no_resample():
    rng = np.random.default_rng(1)
    time, x, z = rng.integers(1, 4, 30), rng.normal(size=30), rng.normal(size=30)
    order = rng.permutation(30)
    first = sb.RightCensored(time, time > 1, covariates={"x": x, "z": z})
    second = sb.RightCensored(
        time[order], time[order] > 1, covariates={"z": z[order], "x": x[order]}
    )
    (ours,), (theirs,) = (sb.resample_counts(each, B=20, rng=1) for each in (first, second))
    assert_array_equal(ours[:, order], theirs)


def test_a_checkpoint_tells_covariates_apart():
    samples = sample(None), sample({"x": AGE}), sample({"x": GRADES}), sample({"x": AGE})
    digests = [Fingerprints().of(each) for each in samples]
    assert len(set(digests)) == 3
    assert digests[1] == digests[3]


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_levels_that_are_whole_floats_are_named_as_integers(kind):
    column = pd.Categorical(np.array([1, 2, 2.5, 1, 2, 2.5], kind))
    assert cohort(from_column(column)).names == ["x[2]", "x[2.5]"]
    assert cohort(sample({"x": column})).names == ["x[2]", "x[2.5]"]
    assert given_order(sample({"x": column})) == {"x": column.tolist()}


def test_whole_floats_in_an_unordered_arrow_dictionary_are_named_as_integers():
    column = pa.array([1.0, 2.0, 3.0, 1.0, 2.0, 3.0]).dictionary_encode()
    assert cohort(from_column(column, pa.table)).names == ["x[2]", "x[3]"]
