import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from naive import FALSE_ALARM, assert_mean, assert_moments, quiet, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb

R = json.loads((Path(__file__).parents[1] / "data/fits.json").read_text())
SAMPLES = {
    kind: getattr(sb, kind)(*np.array(columns, float)) for kind, columns in R["inputs"].items()
}
FAMILIES = ["exponential", "weibull", "gamma", "lognormal", "pareto"]


@pytest.mark.parametrize("case", R["fits"], ids=lambda case: f"{case['kind']} {case['family']}")
def test_agrees_with_survreg(case):
    fit = sb.fit_parametric(SAMPLES[case["kind"]], case["family"])
    sign, values = -1 if case["family"] == "weibull" else 1, np.array(list(fit.parameters.values()))
    expected = [case["spread"] ** sign, np.exp(case["location"])][-len(values) :]
    assert_allclose([*values, fit.log_likelihood], [*expected, case["log_likelihood"]], rtol=1e-7)
    slopes = (np.array([sign, 1])[-len(values) :] / values)[::-1]
    assert_allclose(fit.covariance[::-1, ::-1] * np.outer(slopes, slopes), case["covariance"], 1e-6)
    centre, error = case["log_quantile"]
    limits = np.exp(centre + stats.norm.ppf([0.05, 0.95]) * error)
    assert_allclose(fit.quantile_interval(0.3, 0.9), limits, rtol=1e-6)


def scipy_log_likelihood(sample, law):
    left, right, weights, entry = sample._data.bounds()
    terms = np.where(left == right, law.pdf(left.clip(1e-9)), law.sf(left) - law.sf(right))
    return weights[weights > 0] @ np.log(
        (terms / (1 if entry is None else law.sf(entry)))[weights > 0]
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sample", [*SAMPLES.values(), random_sample(40, entry=True)], ids=repr)
def test_every_fit_is_a_maximum_of_scipys_likelihood(sample, family):
    fit = sb.fit_parametric(sample, family)
    law, t = fit.distribution, np.array([0.5, 3, 11])
    assert fit.log_likelihood == pytest.approx(scipy_log_likelihood(sample, law), rel=1e-11)
    for factors in np.exp(np.random.default_rng(0).normal(0, 0.01, (30, 2))):
        moved = law.dist(*(np.array(law.args) * factors[0]), scale=law.kwds["scale"] * factors[1])
        with np.errstate(divide="ignore"):
            assert scipy_log_likelihood(sample, moved) <= fit.log_likelihood
    assert_allclose([fit.sf(t), fit.hazard(t)], [law.sf(t), law.pdf(t) / law.sf(t)], rtol=1e-10)
    assert_allclose(fit.quantile([0.9, 0.1]), law.ppf([0.9, 0.1]))
    for value, (low, high) in (
        (fit.sf(t), fit.sf_interval(t)),
        (fit.hazard(t), fit.hazard_interval(t)),
    ):
        assert ((low <= value) & (value <= high)).all()


def test_closed_forms():
    sample = sb.RightCensored([2, 3, 8, 9], [1, 1, 0, 1], entry=[0, 1, 2, 4])
    fit = sb.fit_parametric(sample, "exponential")
    assert_allclose([fit.parameters["scale"], fit.covariance[0, 0]], [5, 25 / 3], rtol=1e-8)
    factors = np.exp(stats.norm.ppf([0.975, 0.025]) / 3**0.5)
    assert_allclose(fit.sf_interval(4), np.exp(-4 / 5 * factors), rtol=1e-7)
    fit = sb.fit_parametric(sb.RightCensored.parse("1+ 2 3 8+ 9"), "pareto")
    shape = 3 / np.log(np.array([3, 8, 9]) / 2).sum()
    assert_allclose(
        [*fit.parameters.values(), *fit.covariance.ravel()], [shape, 2, shape**2 / 3, 0, 0, 0], 1e-6
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("unit", "shift"), [(1e-200, 0), (1e200, 0), (1, 2000)])
def test_extreme_units_and_narrow_laws(family, unit, shift):
    sample = SAMPLES["RightCensored"]
    time = sample.time + shift
    fit, scaled = (
        sb.fit_parametric(sb.RightCensored(time * k, sample.event), family) for k in (3, unit)
    )
    assert_allclose(
        np.array(scaled.quantile_interval(0.5)) / unit,
        np.array(fit.quantile_interval(0.5)) / 3,
        1e-4,
    )


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (sb.RightCensored.parse("1+ 2+"), "no subject has had the event"),
        (sb.RightCensored.parse("1+ 3 3"), "could be 3"),
        (sb.RightCensored.parse("0 1 2"), "an event at 0"),
        (sb.CurrentStatus([1, 2], [1, 1]), "scale shrinks"),
        (sb.CurrentStatus([1, 2, 3, 4], [0, 0, 1, 1]), "spread shrinks"),
        (sb.CurrentStatus([1, 2, 3, 4], [1, 0, 1, 0]), "keeps rising"),
    ],
)
@pytest.mark.parametrize("family", FAMILIES[1:])
def test_no_maximum_says_why(sample, message, family):
    with pytest.raises(ValueError, match=f"{family} likelihood has no maximum.*{message}"):
        sb.fit_parametric(sample, family)


@quiet
def test_the_scheme_draws_from_the_model_and_keeps_the_pattern():
    def draw(sample, B=4000):
        scheme = sb.Parametric("exponential")
        (batch,) = sb.resamples(sample, scheme=scheme, B=B, rng=1, batch=B)
        return sb.fit_parametric(sample, "exponential"), batch

    fit, batch = draw(sb.RightCensored.parse("1 2+ 3 4+"))
    # The first subject's limit is 2 or 4, with chances 1/3 and 2/3; the third's is 4.
    assert_mean([np.sum(~s.event & (s.time == 2)) for s in batch], fit.sf(2) * 4 / 3)
    assert_mean([np.sum(~s.event & (s.time == 4)) for s in batch], fit.sf(4) * 8 / 3)
    fit, batch = draw(sb.LeftCensored([1, 2, 3, 4], [0, 1, 0, 1]))
    assert_mean([np.sum(~s.event & (s.time == 3)) for s in batch], fit.cdf(3) * 4 / 3)
    fit, batch = draw(sb.RightCensored([3, 9], [1, 1], entry=[1, 5]))
    waits = np.concatenate([s.time - s.entry for s in batch])
    assert stats.kstest(waits, fit.cdf).pvalue > FALSE_ALARM
    fit, batch = draw(sb.CurrentStatus([1, 2, 3], [0, 1, 0]))
    assert_mean([s.status.sum() for s in batch], fit.cdf([1, 2, 3]).sum())


def test_the_scheme_under_bootstrap():
    sample = sb.RightCensored([1, 2, 4, 9], np.ones(4))
    result = sb.bootstrap(sample, sb.Mean(), scheme=sb.Parametric("exponential"), B=3000, rng=1)
    assert_moments(result.replicates, 4, 16 / 4)
    assert result.bias == pytest.approx(result.mean - 4, abs=1e-4)


WARRANTY = sb.RightCensored([30, 200, 650, 1000], [1, 1, 1, 0], counts=[1, 1, 1, 20000])


def test_three_failures_among_twenty_thousand():
    fit = sb.fit_parametric(WARRANTY, "weibull")
    found = [*fit.parameters.values(), fit.log_likelihood]
    assert_allclose(found, [0.540877, 1.174587e10, -49.435132], rtol=1e-6)


def precise_log_likelihood(sample, family, shape, scale):
    def cdf(t):
        x = mpmath.mpf(t) / scale
        if not 0 < x < mpmath.inf:
            return mpmath.mpf(x > 0)
        return {
            "exponential": lambda: -mpmath.expm1(-x),
            "weibull": lambda: -mpmath.expm1(-(x**shape)),
            "gamma": lambda: mpmath.gammainc(shape, 0, x, regularized=True),
            "lognormal": lambda: mpmath.ncdf(mpmath.log(x) / shape),
            "pareto": lambda: max(1 - x**-shape, 0),
        }[family]()

    return sum(
        int(count) * mpmath.log(mpmath.diff(cdf, a, direction=1) if a == b else cdf(b) - cdf(a))
        for a, b, count in zip(*sample._data.bounds()[:3], strict=True)
        if count
    )


def rare_failures(survivors):
    counts = [2, 1, 4, survivors]
    return {
        "right": sb.RightCensored([30, 200, 650, 1000], [1, 1, 1, 0], counts=counts),
        "interval": sb.IntervalCensored([0, 90, 400, 1000], [90, 400, 1000, np.inf], counts=counts),
        "current status": sb.CurrentStatus(
            [90, 400, 1000] * 2, [1, 1, 1, 0, 0, 0], counts=[1, 4, 6] + [survivors] * 3
        ),
        "left": sb.LeftCensored([30, 200, 65, 10], [1, 1, 1, 0], counts=counts),
    }


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", rare_failures(1))
@pytest.mark.parametrize("survivors", [10**4, 10**6, 10**9])
def test_rare_failures_have_a_maximum(survivors, kind, family):
    sample = rare_failures(survivors)[kind]
    fit = sb.fit_parametric(sample, family)
    shape, scale = fit.parameters.get("shape", 1), fit.parameters["scale"]
    with mpmath.workdps(150):
        best = precise_log_likelihood(sample, family, mpmath.mpf(shape), mpmath.mpf(scale))
        rounding = survivors * np.finfo(float).eps  # each subject's log probability has one
        assert fit.log_likelihood == pytest.approx(float(best), rel=1e-10, abs=rounding)
        for a, b in np.exp(np.random.default_rng(0).normal(0, 1e-5, (8, 2))):
            moved = mpmath.mpf(shape * a), mpmath.mpf(scale * b)
            assert not precise_log_likelihood(sample, family, *moved) > best


@pytest.mark.parametrize("censored", [False, True])
def test_a_gamma_with_a_coefficient_of_variation_of_one_in_ten_thousand(censored):
    time = 50 * (1 + 1e-4 * stats.norm.ppf((np.arange(200) + 0.5) / 200))
    limit = 50.002 if censored else np.inf
    sample = sb.RightCensored(time.clip(max=limit), time < limit)
    # Both families are then normal to within that coefficient.
    gamma, normal = (sb.fit_parametric(sample, family) for family in ("gamma", "lognormal"))
    assert gamma.parameters["shape"] == pytest.approx(normal.parameters["shape"] ** -2, rel=3e-4)
    assert_allclose(
        np.array(gamma.quantile_interval(0.2)) - 50,
        np.array(normal.quantile_interval(0.2)) - 50,
        rtol=3e-4,
    )


@pytest.mark.parametrize("family", ["exponential", "weibull", "gamma"])
def test_the_hazard_far_in_the_tail(family):
    ages = 80 * np.random.default_rng(1).weibull(10, 200)
    fit = sb.fit_parametric(sb.RightCensored(ages, np.ones(200, bool)), family)
    shape, scale = fit.parameters.get("shape", 1), fit.parameters["scale"]

    def exact(t):
        x = mpmath.mpf(t) / scale
        if family == "gamma":
            return x ** (shape - 1) * mpmath.exp(-x) / mpmath.gammainc(shape, x) / scale
        return shape * x ** (shape - 1) / scale

    times = [100, 400, 4000, 1e7, 1e12, 1e20]
    with mpmath.workdps(50):
        assert_allclose(fit.hazard(times), [float(exact(t)) for t in times], rtol=1e-5)
    low, high = fit.hazard_interval(times)
    assert np.all((low < 0.95 * fit.hazard(times)) & (high > 1.05 * fit.hazard(times)))
