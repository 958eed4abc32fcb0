"""The design matrix of a study's arms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survboot as sb
from survboot.estimators.cohort import MAX_COLUMNS, Cohort, check_columns, model_of

N = 120
X, Y, Z = np.random.default_rng(1).normal(size=(3, N))
SEX = np.where(Z > 0, "f", "m")


def data(covariates, **options):
    return sb.RightCensored(np.arange(N), np.ones(N), covariates=covariates, **options)._data


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"x": X, "c": np.full(N, 7.0)}, "'c' is constant, so"),
        ({"c": np.zeros(N)}, "'c' is constant, so"),
        ({"c": np.where(X > 0, 0.1 + 0.2, 0.3)}, "'c' is constant, so"),
        ({"c": ["a"] * N}, "'c' is constant, so"),
        ({"x": X, "z": Z, "y": Y, "s": 2 * X - Y + 5}, "'s' is collinear with 'x', 'y', so"),
        ({"sex": SEX, "male": Z <= 0}, r"'male' is collinear with 'sex\[m\]'"),
        ({"x": X, "id": [f"p{row}" for row in range(N)]}, r"120 columns \('id' alone needs 119\)"),
    ],
)
def test_columns_that_cannot_be_fitted_are_named(covariates, message):
    with pytest.raises(ValueError, match=message):
        Cohort([data(covariates)])


def test_the_limit_of_columns_is_reached():
    wide = np.random.default_rng(2).normal(size=(N, MAX_COLUMNS + 1))
    assert Cohort([data(wide[:, 1:])]).design.shape == (N, MAX_COLUMNS)
    with pytest.raises(ValueError, match=f"the limit is {MAX_COLUMNS}"):
        Cohort([data(wide)])


def test_a_distant_origin_or_a_strong_correlation_is_no_fault():
    assert Cohort([data({"date": 1.7e12 + X, "near": X + 1e-3 * Y})]).names == ["date", "near"]


def test_subjects_without_weight_do_not_make_a_column_vary():
    for name in "counts", "weights":
        with pytest.raises(ValueError, match="'sex' is constant"):
            Cohort([data({"sex": SEX}, **{name: SEX == "f"})])


def test_a_column_may_be_constant_only_within_groups():
    groups = (Z > 0).astype(np.int64)
    with pytest.raises(ValueError, match="'g' is constant within each stratum"):
        check_columns(np.c_[X, groups], ["x", "g"], np.ones(N), groups, " within each stratum")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (None, "some samples have covariates and some do not"),
        ({"y": X}, "must have the same covariates"),
        ({"x": SEX}, "numbers in one sample and levels in another"),
    ],
)
def test_arms_must_agree(other, message):
    with pytest.raises(ValueError, match=message):
        Cohort([data({"x": X}), data(other)])


def test_columns_are_matched_by_name_and_standardised_by_weight():
    counts, weights = 1 + np.arange(N) % 3, np.exp(Z)
    cohort = Cohort(
        [data({"x": X, "y": Y}, counts=counts), data({"y": X, "x": Z}, weights=weights)]
    )
    assert_allclose(cohort.design, np.r_[np.c_[X, Y], np.c_[Z, X]])
    mass = np.r_[counts, weights]
    assert_allclose(np.average(cohort.standardised, 0, mass), 0, atol=1e-12)
    assert_allclose(np.average(cohort.standardised**2, 0, mass), 1)


def test_a_model_is_kept_only_for_the_same_arms():
    first, second, third = (data({"x": column}) for column in (X, Y, Z))
    model = model_of([first, second], "key", lambda cohort: cohort)
    assert model_of([first, second], "key", lambda cohort: cohort) is model
    assert_allclose(model_of([first, third], "key", lambda cohort: cohort).design[N:, 0], Z)
