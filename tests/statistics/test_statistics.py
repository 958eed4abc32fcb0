"""Every replicate equals the exact value on the resample that a function is given."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import Curve, quiet, random_sample, sample_of, small_subjects, subjects_of
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb

pytestmark = quiet
TIMES, LEVELS, RULES = [6, 0, 1.5, 14], [0.5, 0.2, 0.75], ["lower", "upper", "midpoint"]
SMOOTH = [sb.Survival(TIMES), sb.RestrictedMean(TIMES), sb.Mean(), sb.Moment(2)]
BUILT_IN = SMOOTH + [sb.Quantile(LEVELS, rule=rule) for rule in RULES]


def exact(sample):
    curve = Curve(subjects_of(sample))
    values = [*map(curve.sf, TIMES), *map(curve.area, TIMES), curve.moment(1), curve.moment(2)]
    return np.array(values + [curve.quantile(u, rule) for rule in RULES for u in LEVELS], float)


def exact_errors(sample):
    curve = Curve(subjects_of(sample))
    variances = [*map(curve.sf_variance, TIMES), *map(curve.area_variance, TIMES)]
    variances += [curve.area_variance(curve.last, k) for k in (1, 2)]
    return np.sqrt(np.array(variances, float) * sample.weights.mean())


@given(small_subjects(max_size=25), st.sampled_from(["efron", "bayesian"]))
def test_values_and_greenwood_errors(subjects, scheme):
    def run(statistic, **options):
        return sb.bootstrap(sample_of(subjects), statistic, scheme=scheme, B=9, rng=2, **options)

    ours, twin = run(BUILT_IN), run(exact)
    assert_allclose(ours.estimate, twin.estimate, rtol=1e-12)
    assert_allclose(ours.replicates, twin.replicates, rtol=1e-12)
    assert_allclose(run(SMOOTH, studentize=True)._draws.error, run(exact_errors).replicates, 1e-11)


@pytest.mark.parametrize("n", [1, 15, 16, 17, 33, 300])
@pytest.mark.parametrize("decimals", [None, 0])
def test_the_hot_loop_gives_the_bits_of_the_general_one(path, n, decimals):
    sample = random_sample(n, decimals=decimals)
    for statistic in sb.Survival([0.3, 2]), sb.RestrictedMean([0.5, 9]), sb.Quantile([0.1, 0.6]):
        alone = sb.bootstrap(sample, statistic, B=200, rng=1).replicates
        with_mean = sb.bootstrap(sample, [statistic, sb.Mean()], B=200, rng=1).replicates
        assert_array_equal(alone, with_mean[:2])


@pytest.mark.parametrize("options", [{}, {"decimals": 1}, {"entry": True, "weights": True}])
def test_a_large_sample_against_refitting(options):
    def refit(resample):
        km = sb.kaplan_meier(resample)
        return [km.sf(1), km.restricted_mean(2), km.quantile(0.5), resample.n]

    sample, wanted = random_sample(3000, **options), [sb.Survival(1), sb.RestrictedMean(2)]
    ours = sb.bootstrap(sample, [*wanted, sb.Quantile(0.5)], B=130, rng=1).replicates
    twin = sb.bootstrap(sample, refit, B=130, rng=1).replicates
    assert_allclose(ours, twin[:3], rtol=1e-12)
    assert (twin[3] == 3000).all()


def test_a_function_sees_one_row_for_each_subject():
    sample = sb.RightCensored([1, 2, 7], [1, 1, 1], counts=[5, 1, 3])
    for scheme in "efron", "bayesian":
        both = [sb.Mean(), lambda s: np.average(s.time, weights=s.weights)]
        result = sb.bootstrap(sample, both, scheme=scheme, B=100, rng=1)
        assert_allclose(*result.replicates)


def test_comparisons_combine_independent_resamples():
    arms, inner = (
        (*sb.datasets.aml(), sb.datasets.bartholomew()),
        [sb.Survival(20), sb.Quantile(0.5)],
    )

    def run(statistic, count):
        return sb.bootstrap(arms[:count], statistic, B=300, rng=4).replicates

    a, b, c = (run(sb.Contrast(inner, np.eye(3)[i]), 3) for i in range(3))
    assert_array_equal(a, sb.bootstrap(arms[0], inner, B=300, rng=4).replicates)
    with np.errstate(all="ignore"):
        assert_array_equal(run(sb.Difference(inner), 2), a - b)
        assert_array_equal(run(sb.Ratio(inner), 2), a / b)
        assert_allclose(run(sb.Contrast(inner, [2, -0.5, 1]), 3), 2 * a - b / 2 + c)

    def sf(sample):
        return sb.kaplan_meier(sample).sf(20)

    assert_allclose(run(sb.Difference(sf), 2), a[0] - b[0], atol=1e-15)
    assert_allclose(run(lambda x, y: sf(x) - sf(y), 2), a[0] - b[0], atol=1e-15)


def test_errors_of_comparisons_follow_the_delta_method():
    def twin(*arms):
        (a, va), (b, vb) = (
            (km.restricted_mean(30), km.restricted_mean_variance(30))
            for km in map(sb.kaplan_meier, arms)
        )
        return np.sqrt([va + vb, (a / b) ** 2 * (va / a**2 + vb / b**2)])

    arms, inner = sb.datasets.aml(), sb.RestrictedMean(30)
    ours = sb.bootstrap(arms, [sb.Difference(inner), sb.Ratio(inner)], B=50, rng=1, studentize=True)
    assert_allclose(ours._draws.error, sb.bootstrap(arms, twin, B=50, rng=1).replicates)


def test_a_ratio_over_an_unreached_quantile_counts_as_undefined():
    arms = sb.RightCensored.parse("3 4"), sb.RightCensored.parse("2 4+ 5 7 9+")
    result = sb.bootstrap(arms, sb.Ratio(sb.Quantile(0.5)), B=500, rng=1)
    assert result.n_undefined == np.sum(result.replicates == 0) > 0


@pytest.mark.parametrize(
    ("statistic", "shape"),
    [
        (sb.Survival(3), ()),
        (sb.Survival([3]), (1,)),
        ([sb.Mean()], (1,)),
        ([sb.Quantile([0.1, 0.2]), [len, sb.Mean()]], (4,)),
        (len, ()),
        (lambda s: s.time[:2], (2,)),
    ],
)
def test_shapes(statistic, shape):
    result = sb.bootstrap(sb.datasets.aml().control, statistic, B=13, rng=1)
    assert result.replicates.shape == (*shape, 13)
    assert len(result.labels) == math.prod(shape)
    for value in result.estimate, result.bias, result.n_undefined, *result.confidence_interval():
        assert np.shape(value) == shape


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Survival(-1), "t must be a finite time"),
        (lambda: sb.Survival([]), "t is empty"),
        (lambda: sb.Survival([[1, 2]]), "1-D"),
        (lambda: sb.RestrictedMean(np.timedelta64(3, "D")), "tau must be a number"),
        (lambda: sb.Quantile([0.5, 1]), "strictly between"),
        (lambda: sb.Moment(0), "k must be positive"),
        (lambda: sb.Contrast(sb.Mean(), [0, 0]), "not all 0"),
        (lambda: sb.Difference(sb.Ratio(sb.Mean())), "statistic of one sample"),
        (lambda: sb.Difference(sb.Mean), "call it"),
        (lambda: sb.Difference("median"), "Quantile"),
    ],
)
def test_bad_statistics(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda s: None, "must return a number"), (lambda s: np.unique(s.time), "equally many")],
)
def test_bad_functions(function, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sb.bootstrap(sb.datasets.bartholomew(), function, B=20, rng=1)
