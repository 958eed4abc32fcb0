"""The curve classes spell their options alike, and offer the same basic methods."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survboot as sb

Z = 1.959963984540054
SAMPLE = sb.datasets.aml().control
RISKS = sb.CompetingRisks([1, 2, 3, 4, 5, 6, 7], [1, 2, 0, 1, 2, 1, 0])
KM, AJ = sb.kaplan_meier(SAMPLE), sb.aalen_johansen(RISKS)
SMOOTH, FIT = sb.m_function(SAMPLE), sb.fit_parametric(SAMPLE, "exponential")
EVENTS = 11  # In an exponential fit, the log of the rate has the standard error 1 / sqrt(events).

WITH_BOTH_NAMES = {
    "km.sf_interval": lambda **options: KM.sf_interval(20, 0.9, **options).to_dict(),
    "km.quantile_interval": lambda **options: KM.quantile_interval(0.5, **options).to_dict(),
    "km.to_dict": KM.to_dict,
    "km.to_frame": lambda **options: KM.to_frame(**options).to_dict(),
    "aj.cif_interval": lambda **options: AJ.cif_interval(4, 1, 0.9, **options).to_dict(),
    "aj.to_dict": AJ.to_dict,
    "aj.to_frame": lambda **options: AJ.to_frame(**options).to_dict(),
}
ARGUMENTS = {
    "sf_interval": (20,),
    "quantile_interval": (0.5,),
    "restricted_mean_interval": (30,),
    "cif_interval": (4, 1),
    "time_lost_interval": (6, 1),
    "hazard_interval": (20,),
    "parameter_interval": (),
}
INTERVALS = {
    f"{type(curve).__name__}.{name}": partial(getattr(curve, name), *ARGUMENTS[name])
    for curve in (KM, AJ, SMOOTH, FIT)
    for name in dir(curve)
    if name.endswith("_interval") and not name.startswith("_")
}


@pytest.mark.parametrize("name", WITH_BOTH_NAMES)
def test_method_and_transform_are_one_option(name):
    call = WITH_BOTH_NAMES[name]
    for scale in "log-log", "linear", "log":
        assert call(method=scale) == call(transform=scale) == call(method=scale, transform=scale)
    assert call() == call(method="log-log") != call(method="log")
    for method, transform in ("linear", "log"), ("linear", "log-log"), ("log-log", "linear"):
        with pytest.raises(ValueError, match=f"method='{method}' and transform='{transform}' dis"):
            call(method=method, transform=transform)
    with pytest.raises(ValueError, match="transform must be one of"):
        call(transform="logit")


@pytest.mark.parametrize("name", INTERVALS)
def test_every_interval_takes_a_method(name):
    call = INTERVALS[name]
    linear, log = call(0.8, method="linear"), call(0.8, method="log")
    assert linear != log
    assert np.all((linear.low < linear.high) & (log.low < log.high))
    assert type(call().method) is str
    with pytest.raises(ValueError, match="method must be one of"):
        call(method="logit")


def test_the_scales_of_an_exponential_fit():
    scale, margin = FIT.parameters["scale"], np.array([-Z, Z]) / np.sqrt(EVENTS)
    hazard = 10 / scale
    survival = np.exp(-hazard)
    for found, expected in [
        (FIT.sf_interval(10, method="log-log"), survival ** np.exp(-margin)),
        (FIT.sf_interval(10, method="log"), survival * np.exp(hazard * margin)),
        (FIT.sf_interval(10, method="linear"), survival * (1 + hazard * margin)),
        (FIT.quantile_interval(0.5, method="linear"), scale * np.log(2) * (1 + margin)),
        (FIT.hazard_interval(10, method="linear"), (1 + margin) / scale),
        (FIT.to_frame(method="linear").loc[0, ["low", "high"]], scale * (1 + margin)),
    ]:
        assert_allclose(list(found), expected, rtol=1e-7)
    assert FIT.sf_interval(10).method == FIT.quantile_interval(0.5).method == "delta-method"
    assert FIT.sf_interval(10, method="log").method == "log delta-method"
    assert FIT.quantile_interval(0.5, 0.9999, method="linear").low == 0


@pytest.mark.parametrize("method", ["log-log", "linear", "log"])
@pytest.mark.parametrize(
    "family", ["exponential", "weibull", "gamma", "lognormal", "loglogistic", "pareto"]
)
def test_a_fit_has_limits_wherever_it_has_a_curve(family, method):
    limits = sb.fit_parametric(SAMPLE, family).sf_interval([-1, 0, np.inf], method=method)
    assert limits == ([1, 1, 0], [1, 1, 0])


def test_areas_on_the_log_scale():
    for limits, area, variance in [
        (
            INTERVALS["KaplanMeier.restricted_mean_interval"],
            KM.restricted_mean(30),
            KM.restricted_mean_variance(30),
        ),
        (
            INTERVALS["AalenJohansen.time_lost_interval"],
            AJ.time_lost(6, 1),
            AJ.time_lost_variance(6, 1),
        ),
    ]:
        expected = area * np.exp(np.array([-Z, Z]) * variance**0.5 / area)
        assert_allclose(list(limits(method="log")), expected)
    assert AJ.time_lost_interval(0.5, 1, method="log") == (0, 0)


def test_a_smoothed_curve_on_the_log_scale():
    survival = SMOOTH.sf(20)
    relative_error = np.sqrt((1 - survival) / survival / 12)
    expected = survival * np.exp(np.array([-Z, Z]) * relative_error)
    assert_allclose(list(SMOOTH.sf_interval(20, method="log")), expected)


@pytest.mark.parametrize("curve", [KM, AJ, SMOOTH, FIT, sb.npmle(SAMPLE)])
def test_every_curve_has_a_cdf_and_a_table(curve):
    assert_allclose(curve.cdf([2, 6]), 1 - curve.sf([2, 6]))
    assert curve.to_frame().to_dict("records") == curve.to_dict()["rows"]


def test_the_table_of_a_smoothed_curve():
    table = sb.m_function(sb.RightCensored.parse("1 2+"), upper=4).to_frame()
    assert table[["left", "right"]].to_numpy().tolist() == [[0, 1], [1, 4], [2, 4]]
    assert_allclose(table.mass, 1 / 3)
    assert table.from_censoring.tolist() == [False, False, True]


def test_aalen_johansen_is_built_from_its_sample():
    assert sb.AalenJohansen(RISKS).to_dict() == AJ.to_dict()
    with pytest.raises(TypeError, match="CompetingRisks"):
        sb.AalenJohansen(SAMPLE)
