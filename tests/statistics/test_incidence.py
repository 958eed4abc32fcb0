import numpy as np
import pytest
from numpy.testing import assert_allclose

import survboot as sb

TIMES = [0.2, 0.9, 0.5]
METHODS = "percentile", "basic", "symmetric", "normal", "t", "studentized", "bca", "log-log"


def columns(n, seed, causes=3, design="plain"):
    rng = np.random.default_rng(seed)
    time = rng.exponential(1, n).round(2) + 0.01
    options = {
        "plain": {},
        "entry": {"entry": time * rng.random(n) * (rng.random(n) < 0.3)},
        "counts": {"counts": rng.integers(1, 400, n)},
        "weights": {"weights": rng.uniform(0.5, 3, n)},
        "strata": {"strata": rng.integers(0, 3, n)},
        "cluster": {"cluster": rng.integers(0, 25, n)},
    }
    return time, rng.integers(0, causes + 1, n), options[design]


def drawn(*arguments, **keywords):
    time, cause, options = columns(*arguments, **keywords)
    return sb.CompetingRisks(time, cause, **options)


def in_numpy(sample):
    """The incidence of cause 2 and the time lost to it, at `TIMES`."""
    times, (time, weights) = np.unique(sample.time), (sample.time[:, None], sample.weights)
    entry = 0 if sample.entry is None else sample.entry[:, None]
    at_risk = weights @ ((time >= times) & (entry < times))
    every, own = ((weights * rows) @ (time == times) for rows in (sample.event, sample.cause == 2))
    rises = np.append(1, (1 - every / at_risk).cumprod()[:-1]) * own / at_risk
    left = np.array(TIMES)[:, None] - times
    return np.append((left > -1e-12) @ rises, left.clip(0) @ rises)


@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
@pytest.mark.parametrize("design", ["plain", "entry", "weights", "strata", "cluster"])
def test_replicates_are_those_of_the_resamples(path, scheme, design):
    sample, both = drawn(90, 1, design=design), [sb.Incidence(TIMES, 2), sb.TimeLost(TIMES, 2)]
    ours, twin = (sb.bootstrap(sample, s, scheme=scheme, B=70, rng=3) for s in (both, in_numpy))
    assert_allclose(ours.replicates, twin.replicates, atol=1e-12)


@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
@pytest.mark.parametrize("design", ["plain", "entry", "counts", "weights", "strata", "cluster"])
@pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
def test_one_cause_mirrors_survival_in_every_interval(scheme, design):
    time, cause, options = columns(80, 2, 1, design)
    pairs = (
        (sb.Incidence(0.8, 1), sb.Survival(0.8), 1),
        (sb.TimeLost(2, 1), sb.RestrictedMean(2), 2),
    )
    for ours, theirs, whole in pairs:
        run = {"scheme": scheme, "B": 999, "rng": 5}
        a = sb.bootstrap(sb.CompetingRisks(time, cause, **options), ours, **run)
        b = sb.bootstrap(sb.RightCensored(time, cause, **options), theirs, **run)
        assert_allclose(a.replicates, whole - b.replicates, atol=1e-12)
        for method in METHODS[: 8 if whole == 1 else 7]:
            low, high = b.confidence_interval(method=method)
            found = tuple(a.confidence_interval(method=method))
            assert_allclose(found, [whole - high, whole - low], atol=1e-9, err_msg=method)


@pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
def test_studentised_errors_are_each_resamples_own(path):
    sample = drawn(70, 4)

    def pivots(resample):
        fit, own = sb.aalen_johansen(resample), sb.aalen_johansen(sample)
        return [
            (fit.cif(1.5, 1) - own.cif(1.5, 1))
            * (own.variance(1.5, 1) / fit.variance(1.5, 1)) ** 0.5,
            (fit.time_lost(2, 3) - own.time_lost(2, 3))
            * (own.time_lost_variance(2, 3) / fit.time_lost_variance(2, 3)) ** 0.5,
        ]

    result = sb.bootstrap(sample, [sb.Incidence(1.5, 1), sb.TimeLost(2, 3)], B=199, rng=1)
    low, high = sb.bootstrap(sample, pivots, B=199, rng=1).confidence_interval(0.8)
    found = tuple(result.confidence_interval(0.8, method="studentized"))
    assert_allclose(found, [result.estimate - high, result.estimate - low], rtol=1e-9)


@pytest.mark.parametrize("comparison", [sb.Difference, sb.Ratio])
@pytest.mark.parametrize("statistic", [sb.Incidence(1, 2), sb.TimeLost(1, 2)])
def test_comparisons_in_large_samples_agree_across_methods(comparison, statistic):
    result = sb.bootstrap((drawn(6000, 5), drawn(4000, 6)), comparison(statistic), rng=1)
    assert result.estimate == pytest.approx(
        int(comparison is sb.Ratio), abs=4 * result.standard_error
    )
    normal = tuple(result.confidence_interval(method="normal"))
    for method in "bca", "studentized":
        # A limit's simulation error is 0.03 standard errors, and a ratio's skew moves it by 0.1.
        found = tuple(result.confidence_interval(method=method))
        assert_allclose(found, normal, atol=0.25 * result.standard_error)


def test_the_exact_law_of_a_tiny_uncensored_sample_is_binomial():
    result = sb.exact_bootstrap(
        sb.CompetingRisks([1, 1, 2, 3, 4], [1, 2, 1, 2, 1]), sb.Incidence(3, 1)
    )
    assert (result.mean, result.standard_error**2) == pytest.approx((0.4, 0.4 * 0.6 / 5))


def test_a_cause_has_its_own_code_in_each_sample():
    a = sb.CompetingRisks([1, 2, 3, 4], ["x", "y", "y", 0], counts=[9] * 4)
    b = sb.CompetingRisks([1, 2, 3, 4], ["y", "z", "z", 0], counts=[9] * 4)
    result = sb.bootstrap((a, b), sb.Difference(sb.Incidence(3, "y")), B=9, rng=1)
    assert (result.estimate, result.labels) == (
        pytest.approx(0.25),
        ["Difference(Incidence(3, 'y'))"],
    )


def test_a_band_counts_the_events_of_its_own_cause():
    time = np.arange(1.0, 301)
    sample = sb.CompetingRisks(time, np.where(time % 20 == 0, 1, 2))
    common = sb.bootstrap(sample, sb.Incidence([50, 100, 200], 2), B=999, rng=1)
    assert not common.confidence_band().notes
    assert (common.confidence_band().low <= common.confidence_interval().low).all()
    with pytest.warns(sb.SurvbootWarning, match="band is unreliable"):
        sb.bootstrap(sample, sb.Incidence([50, 100, 200], 1), B=999, rng=1).confidence_band()


def test_other_statistics_are_of_any_cause():
    sample, every = drawn(60, 7), [sb.Survival(1), sb.Quantile(0.3), sb.RestrictedMean(1)]
    plain = sample.as_right_censored()
    a, b = (sb.bootstrap(s, every, B=99, rng=1) for s in (sample, plain))
    assert_allclose(a.replicates, b.replicates)
    assert_allclose(sb.kaplan_meier(sample).survival, sb.kaplan_meier(plain).survival)


def test_what_does_not_go_together_is_refused():
    sample = drawn(30, 8)
    for scheme in "weird", "reid", "calibrated", "beta-product", "conditional", "smoothed":
        with pytest.raises(ValueError, match="use one of 'efron', 'bayesian'"):
            sb.bootstrap(sample, sb.Incidence(1, 1), scheme=scheme)
    with pytest.raises(ValueError, match="bootstrap"):
        sb.exact_bootstrap(sample, sb.Incidence(1, 1))
    with pytest.raises(TypeError, match="needs a CompetingRisks sample; got RightCensored"):
        sb.bootstrap(sample.as_right_censored(), sb.TimeLost(1, 1))
    with pytest.raises(TypeError, match="as_right_censored"):
        sb.hutson.moment(sample)
    with pytest.raises(ValueError, match="means censored"):
        sb.bootstrap(sample, sb.Incidence(1, 0))
    with pytest.raises(ValueError, match="cause must be a whole number or a label"):
        sb.Incidence(1, 2.5)
