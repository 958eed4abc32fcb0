"""`Fitted`, against fits to each resample and against quadrature."""

import mpmath
import numpy as np
import pytest
from naive import quiet

import survboot as sb
from survboot.estimators.families import FAMILIES
from survboot.inference.acceleration import Acceleration

RNG = np.random.default_rng(2)
N = 30
TIME, EVENT = (1 + RNG.weibull(1.5, N)).round(1), RNG.random(N) < 0.7
SAMPLES = {
    "right": sb.RightCensored(TIME, EVENT),
    "entry": sb.RightCensored(TIME, EVENT, entry=RNG.integers(0, 2, N) * TIME * 0.7),
    "strata": sb.RightCensored(TIME, EVENT, strata=np.arange(N) % 2),
    "left": sb.LeftCensored(TIME, EVENT),
    "interval": sb.IntervalCensored(TIME, TIME + 0.5 * EVENT),
}
WANTED = [sb.Quantile([0.5, 0.1]), sb.Survival(1.6)]


def refitted(family):
    def statistic(sample):
        fit = sb.fit_parametric(sample, family)
        return [*fit.quantile([0.5, 0.1]), fit.sf(1.6)]

    return statistic


@quiet
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", SAMPLES)
def test_each_replicate_is_the_fit_to_that_resample(kind, family):
    result = sb.bootstrap(SAMPLES[kind], [sb.Fitted(family, WANTED), refitted(family)], B=24, rng=1)
    np.testing.assert_allclose(result.replicates[:3], result.replicates[3:], rtol=1e-7)
    np.testing.assert_allclose(result.estimate[:3], result.estimate[3:], rtol=1e-7)


@quiet
@pytest.mark.parametrize("n", [6, 40, 600])
@pytest.mark.parametrize("shape", [0.1, 1, 25])
def test_the_weibull_series_agrees_with_the_general_fit(n, shape):
    rng = np.random.default_rng(n)
    time = 1.6 * np.append(rng.weibull(shape, n - 1), 1e-16 ** (1 / shape))
    sample = sb.RightCensored(time, np.arange(n) % 3 > 0)
    wanted = [sb.Fitted("weibull", WANTED), refitted("weibull")]
    found = sb.bootstrap(sample, wanted, B=100, rng=1, on_error="undefined").replicates
    np.testing.assert_allclose(found[:3], found[3:], rtol=1e-8)


@quiet
@pytest.mark.parametrize(
    "scheme", ["independent", "weird", "reid", "smoothed", sb.Parametric("weibull")]
)
def test_other_schemes(scheme):
    wanted = [sb.Fitted("weibull", WANTED), refitted("weibull")]
    result = sb.bootstrap(SAMPLES["right"], wanted, scheme=scheme, B=16, rng=1)
    np.testing.assert_allclose(result.replicates[:3], result.replicates[3:], rtol=1e-7)
    alone = sb.bootstrap(SAMPLES["right"], wanted[0], scheme=scheme, B=16, rng=1)
    np.testing.assert_array_equal(alone.replicates, result.replicates[:3])


@quiet
@pytest.mark.parametrize("scheme", ["efron", "bayesian"])
def test_a_weighted_exponential_mean_is_exposure_over_events(scheme):
    weights, run = RNG.uniform(1, 5, N), {"scheme": scheme, "B": 50, "rng": 1}
    sample = sb.RightCensored(TIME, EVENT, weights=weights, cluster=np.arange(N) // 2)
    masses = next(sb.resample_counts(sample, **run))
    wanted, expected = sb.Fitted("exponential", sb.Mean()), masses @ (weights * TIME)
    expected /= masses @ (weights * EVENT)
    np.testing.assert_allclose(sb.bootstrap(sample, wanted, **run).replicates, expected)
    np.testing.assert_allclose(sb.evaluate(sample, wanted, masses), expected)


def test_a_resample_without_a_maximum_is_counted():
    sample = sb.RightCensored([1, 2, 3, 4, 5], [1, 1, 0, 0, 1])
    with pytest.warns(sb.UndefinedWarning):
        result = sb.bootstrap(sample, sb.Fitted("weibull", sb.Quantile(0.1)), B=999, rng=1)
    drawn = next(sb.resample_counts(sample, B=999, rng=1)) > 0
    first_event = np.where(drawn & sample.event, sample.time, np.inf).min(axis=1)
    has_none = first_event >= (drawn * sample.time).max(axis=1)
    np.testing.assert_array_equal(np.isnan(result.replicates), has_none)
    assert result.n_undefined == has_none.sum() > 0


def test_what_lies_past_follow_up_is_marked():
    sample = sb.RightCensored([*range(1, 21), 21], [1] * 20 + [0], counts=[1] * 20 + [80])
    wanted = sb.Fitted("weibull", [sb.Quantile([0.1, 0.5]), sb.Survival([10, 30]), sb.Mean()])
    with pytest.warns(sb.ExtrapolationWarning):
        result = sb.bootstrap(sample, wanted, B=99, rng=1)
    assert result.extrapolated.tolist() == [False, True, False, True, True]


SURVIVAL = {
    "weibull": lambda x, k: mpmath.exp(-(x**k)),
    "gamma": lambda x, k: mpmath.gammainc(k, x, regularized=True),
    "lognormal": lambda x, k: mpmath.ncdf(-mpmath.log(x) / k),
    "pareto": lambda x, k: max(x, 1) ** -k,
    "loglogistic": lambda x, k: 1 / (1 + x**k),
}


@pytest.mark.parametrize("family", SURVIVAL)
@pytest.mark.parametrize("shape", [0.05, 1, 1 + 1e-9, 3.5, 60])
def test_areas_and_moments(family, shape):
    law, shapes = FAMILIES[family], np.array([shape], float)
    for x in 1e-9, 0.9, 1.1, 1e4:
        knots = [0, *(k for k in (1e-3, 0.5, 0.9, 1, 1.1, 2, 10, 50, 100, 1e3) if k < x), x]
        expected = float(mpmath.quad(lambda t: SURVIVAL[family](t, shape), knots))
        with np.errstate(all="ignore"):
            assert law.area(np.array([x]), shapes)[0] == pytest.approx(expected, rel=1e-9)
    if shape == 3.5:
        assert law.moment(2, shapes)[0] == pytest.approx(law.frozen(shape, 1).moment(2))
        assert np.isinf(law.moment(4, shapes)[0]) == (family in ("pareto", "loglogistic"))


@pytest.mark.parametrize(
    "inner", [sb.TrimmedMean(0.1), sb.Difference(sb.Mean()), np.mean, sb.Derived(abs, sb.Mean())]
)
def test_what_a_family_cannot_give_is_refused(inner):
    with pytest.raises(ValueError, match="Fitted takes Quantile"):
        sb.Fitted("weibull", inner)


def repeated_sample(option=None, seed=0, n=40, copies=10_000):
    """With so many copies of each row, the jackknife is at its limit."""
    rng = np.random.default_rng(seed)
    time, event = 1 + rng.weibull(1.5, n), rng.random(n) < 0.7
    options = {
        "entry": rng.integers(0, 2, n) * time * 0.7,
        "weights": 1e3 * rng.uniform(0.5, 2, n) * (np.arange(n) % 10 > 0),
        "strata": time > 2,
        "cluster": np.arange(n) // 3,
    }
    chosen = {option: options[option]} if option else {}
    return sb.RightCensored(time, event, counts=np.full(n, copies), **chosen)


def assert_influence_is_near_the_jackknife(data, statistic, tolerance=1e-3):
    acceleration = Acceleration(sb.bootstrap(data, statistic, B=1)._context.plan)
    exact, limit = (
        np.concatenate(route(0)) for route in (acceleration._jackknife, acceleration._infinitesimal)
    )
    assert np.linalg.norm(limit - exact) < tolerance * np.linalg.norm(exact)


@quiet
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("option", [None, "entry", "weights"])
def test_the_influence_is_the_limit_of_the_jackknife(option, family):
    fitted = sb.Fitted(family, sb.Quantile(0.3))
    assert_influence_is_near_the_jackknife(repeated_sample(option), fitted)


def test_the_first_event_moves_a_pareto_scale():
    sample, low = repeated_sample(n=300, copies=1), sb.Fitted("pareto", sb.Quantile(0.02))
    # The two differ by a subject's leverage on the shape, which is a few times 1 / n.
    assert_influence_is_near_the_jackknife(sample, low, tolerance=5 / 300)


@quiet
@pytest.mark.parametrize(
    "statistic",
    [
        sb.Difference(sb.Fitted("weibull", sb.Survival(2))),
        sb.Ratio(sb.Fitted("lognormal", sb.RestrictedMean(2.5))),
        sb.Derived(np.log, [sb.Ratio(sb.Fitted("weibull", sb.Mean()))]),
    ],
    ids=repr,
)
def test_the_influence_passes_through_functions_of_fits_after_a_landmark(statistic):
    arms = [repeated_sample(seed=seed).after(1.2) for seed in (1, 2)]
    assert_influence_is_near_the_jackknife(arms, statistic)


@pytest.mark.parametrize("option", [None, "strata", "cluster"])
def test_a_large_sample_has_the_jackknifes_acceleration_without_refits(option, monkeypatch):
    sample = repeated_sample(option, n=520, copies=1000)
    plan = sb.bootstrap(sample, sb.Fitted("weibull", sb.Quantile(0.1)), B=1)._context.plan
    with monkeypatch.context() as patch:
        patch.setattr("survboot.inference.acceleration.MAX_JACKKNIFE_ROWS", 1000)
        by_jackknife = Acceleration(plan)(0)
    monkeypatch.delattr(Acceleration, "_leave_one_out")
    assert Acceleration(plan)(0) == pytest.approx(by_jackknife, rel=1e-3)
