"""`evaluate` and `Reweighted`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import quiet

import survboot as sb

RNG = np.random.default_rng(8)
N = 30
TIME, EVENT = RNG.integers(1, 12, N).astype(float), RNG.random(N) < 0.7
SAMPLE, OLD = sb.RightCensored(TIME, EVENT), np.arange(N) % 2 == 0
ONES = np.ones((3, N))


def survival(t, time, event, weights, entry=0):
    factors = [
        1 - weights[(time == x) & event].sum() / weights[(time >= x) & (entry < x)].sum()
        for x in np.unique(time[event & (time <= t) & (weights > 0)])
    ]
    return np.prod(factors)


@quiet
@given(seed=st.integers(0, 10**6), n=st.integers(1, 40), b=st.integers(1, 70), late=st.booleans())
def test_evaluate_agrees_with_the_product_formula(seed, n, b, late):
    rng = np.random.default_rng(seed)
    time, event, own = rng.integers(2, 9, n) * 1.0, rng.random(n) < 0.7, rng.uniform(1, 3, n)
    entry = rng.integers(0, 2, n) * (time - 1) * late
    weights = rng.exponential(size=(b, n)) * (rng.random((b, n)) < 0.7)
    weights[:, 0] += 0.1
    sample = sb.RightCensored(time, event, weights=own, entry=entry if late else None)
    expected = [[survival(t, time, event, row * own, entry) for row in weights] for t in (6, 3)]
    np.testing.assert_allclose(
        sb.evaluate(sample, sb.Survival([6, 3]), weights), expected, atol=1e-12
    )


@quiet
def test_every_statistic_is_that_of_the_sample_with_those_weights(path):
    wanted = [
        sb.Quantile([0.2, 0.5], rule="midpoint"),
        sb.Mean(),
        sb.Moment(2),
        sb.TrimmedMean(0.1),
    ]
    weights = RNG.exponential(size=(5, N))
    expected = [
        sb.bootstrap(sb.RightCensored(TIME, EVENT, weights=row), wanted, B=1).estimate
        for row in weights
    ]
    np.testing.assert_allclose(sb.evaluate(SAMPLE, wanted, weights).T, expected)


def test_shapes_and_containers():
    weights, statistic = RNG.integers(1, 4, (5, N)), sb.RestrictedMean(6)
    found = sb.evaluate(SAMPLE, statistic, weights)
    assert found.shape == (5,)
    for same in weights.tolist(), np.asfortranarray(weights), pd.DataFrame(weights), (weights,):
        np.testing.assert_array_equal(sb.evaluate(SAMPLE, statistic, same), found)
    assert sb.evaluate(SAMPLE, statistic, weights[0]) == found[0]
    assert sb.evaluate(SAMPLE, [statistic], weights[:0]).shape == (1, 0)
    both = sb.evaluate((SAMPLE, SAMPLE), sb.Difference(statistic), (weights, weights[::-1]))
    np.testing.assert_allclose(both, found - found[::-1])
    negative_zero = np.where(OLD, -0.0, 1.0)
    assert sb.evaluate(SAMPLE, statistic, negative_zero) == sb.evaluate(SAMPLE, statistic, ~OLD)


def spoilt(value):
    weights = np.ones((3000, N))
    weights[2500, 7] = value
    return weights


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (ONES.T, "30 input rows; got shape .30, 3.; transpose"),
        (ONES[None], "got shape"),
        ([[1, 2], [1]], "rectangular"),
        (spoilt(-1), "negative value in row 2500, column 7"),
        (spoilt(np.nan), "missing .NaN. value in row 2500, column 7"),
        (spoilt(np.inf), "infinite value in row 2500"),
        (spoilt(1e-200), "set the negligible ones to 0"),
        (np.ma.masked_less(spoilt(0), 1), "masked"),
        (pd.DataFrame(spoilt(np.nan), dtype="Float64"), "missing"),
        (ONES * [[1], [0], [1]], "all 0 in row 1"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(ValueError, match=message):
        sb.evaluate(SAMPLE, sb.Survival(3), weights)


def test_weights_on_rows_that_the_sample_does_not_hold():
    counted = sb.RightCensored([1, 2, 3], [1, 1, 1], counts=[2, 0, 1])
    assert sb.evaluate(counted, sb.Survival(1), [3, 0, 1]) == 0.25
    with pytest.raises(ValueError, match="column 1, whose count is 0"):
        sb.evaluate(counted, sb.Survival(1), [1, 1, 1])
    later = sb.RightCensored([1, 3, 4], [1, 1, 1]).after(2)
    assert sb.evaluate(later, sb.Survival(3), [5, 1, 3]) == 0.75
    with pytest.raises(ValueError, match="all 0"):
        sb.evaluate(later, sb.Survival(3), [5, 0, 0])
    with pytest.raises(ValueError, match="equally many rows"):
        sb.evaluate((SAMPLE, SAMPLE), sb.Difference(sb.Survival(3)), (ONES, ONES[:2]))


def test_what_is_not_reached_is_kept_and_warned_of():
    with pytest.warns(sb.UndefinedWarning, match="1 of 2 rows"):
        found = sb.evaluate(sb.RightCensored([1, 2], [1, 0]), sb.Quantile(0.5), [[1, 1], [1, 2]])
    assert found.tolist() == [1, np.inf]


def test_current_status_under_fractional_weights():
    sample = sb.CurrentStatus([1, 1, 2, 2], [0, 1, 1, 0])
    found = sb.evaluate(sample, sb.Survival([1, 2]), [[0.3, 0.1, 0.6, 0.2], [0.1, 0.3, 0.2, 0.6]])
    np.testing.assert_allclose(found, [[3 / 4, 7 / 12], [1 / 4, 7 / 12]])


def balance(first, second):
    """Each arm is weighted to the share of old subjects in both."""
    target = (first + second) @ OLD / (2 * N)
    return tuple(
        counts
        * np.where(
            OLD, (target / (counts @ OLD))[:, None], ((1 - target) / (counts @ ~OLD))[:, None]
        )
        for counts in (first, second)
    )


ARMS, GAIN = (SAMPLE, sb.RightCensored(TIME[::-1] + OLD, EVENT)), sb.Difference(sb.Survival(5))


def by_hand(first, second):
    a, b = (row[0] for row in balance(first[None], second[None]))
    return survival(5, TIME, EVENT, a) - survival(5, TIME[::-1] + OLD, EVENT, b)


def test_reweighted_equals_a_plain_loop_over_the_same_resamples():
    result = sb.bootstrap(ARMS, GAIN, scheme=sb.Reweighted(balance), B=200, rng=1)
    loop = sb.bootstrap(
        ARMS,
        lambda *arms: by_hand(*(np.bincount(s.index, minlength=N) for s in arms)),
        B=200,
        rng=1,
    )
    assert result.estimate == pytest.approx(loop.estimate)
    np.testing.assert_allclose(result.replicates, loop.replicates, atol=1e-12)
    np.testing.assert_allclose(*(list(r.confidence_interval(method="bca")) for r in (result, loop)))
    low, high = result.confidence_interval(method="studentized")
    assert low < result.estimate < high


def test_a_function_gets_the_drawn_subjects_with_their_new_weights():
    def gain(a, b):
        return (
            sb.kaplan_meier(a).sf(5) - sb.kaplan_meier(b).sf(5),
            a.n,
            (TIME[a.index] == a.time).all(),
        )

    result = sb.bootstrap(ARMS, [GAIN, gain], scheme=sb.Reweighted(balance), B=70, rng=1)
    np.testing.assert_allclose(*result.replicates[:2], atol=1e-12)
    assert (result.replicates[2:].T == [N, 1]).all()


@quiet
@pytest.mark.parametrize("undefined", ["inf", "drop", "last"])
@pytest.mark.parametrize("design", [{}, {"strata": OLD}, {"cluster": np.arange(N) // 3}])
def test_unchanged_counts_give_efrons_replicates(undefined, design):
    sample = sb.RightCensored(TIME, np.arange(N) < 2, **design)
    ours, efron = (
        sb.bootstrap(sample, sb.Quantile(0.05), scheme=scheme, B=300, rng=1, undefined=undefined)
        for scheme in (sb.Reweighted(lambda counts: counts), "efron")
    )
    np.testing.assert_array_equal(ours.replicates, efron.replicates)
    assert (ours.n_redrawn, ours.n_undefined) == (efron.n_redrawn, efron.n_undefined)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda counts: counts[:, 1:], "input rows; got shape"),
        (lambda counts: counts[:1], "shape of the counts"),
        (lambda counts: counts - 0.5, "negative value for resample 0"),
        (lambda counts: counts * np.nan, "missing .NaN. value for the data"),
    ],
)
def test_bad_masses_are_named(function, message):
    with pytest.raises(ValueError, match=message):
        sb.bootstrap(SAMPLE, sb.Survival(3), scheme=sb.Reweighted(function), B=99)
