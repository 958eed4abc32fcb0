import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survboot as sb

SURVEY = sb.CurrentStatus([2, 4, 6, 8], [1, 5, 3, 9], tested=[10] * 4)


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_kaplan_meier_table(backend):
    km = sb.kaplan_meier(sb.RightCensored.parse("1 2+ 3 3 4+"))
    table = km.to_frame(backend, confidence_level=0.9, transform="linear")
    survival = np.array([4 / 5, 4 / 5, 4 / 15, 4 / 15])
    error = survival * np.sqrt(np.cumsum([1 / 20, 0, 2 / 3, 0]))
    expected = {"time": [1, 2, 3, 4], "at_risk": [5, 4, 3, 1], "events": [1, 0, 2, 0]}
    expected |= {"censored": [0, 1, 0, 1], "survival": survival, "standard_error": error}
    expected["high"] = (survival + 1.6448536269514722 * error).clip(0, 1)
    for name, column in expected.items():
        assert_allclose(np.asarray(table[name]), column)


def test_a_clustered_table_has_the_variance_of_each_time_alone():
    rng = np.random.default_rng(1)
    time = rng.exponential(1, 90)
    options = {"cluster": rng.integers(0, 9, 90), "entry": time * rng.random(90) / 9}
    km = sb.kaplan_meier(sb.RightCensored(time, rng.random(90) < 0.7, **options))
    assert_allclose(km.to_frame().standard_error ** 2, list(map(km.variance, km.time)), atol=1e-14)


def test_restricted_mean_interval_without_censoring():
    km = sb.kaplan_meier(sb.RightCensored.parse("1 2 3 6"))
    margin = 1.959963984540054 * np.std([1, 2, 3, 4]) / 2
    assert_allclose(tuple(km.restricted_mean_interval(4)), [2.5 - margin, 2.5 + margin])
    assert km.restricted_mean_interval([2, 0.5]).high.tolist() == [2, 0.5]


def test_current_status_tables():
    table = sb.npmle(SURVEY).to_frame()
    assert table.right.tolist() == [2, 4, 8, np.inf]
    assert_allclose([table.cdf, 1 - table.survival], [[0.1, 0.4, 0.9, 1]] * 2)
    smooth = sb.current_status.smle(SURVEY)
    assert_allclose(smooth.to_frame().cdf, smooth.cdf([2, 4, 6, 8]))


def test_dicts_are_plain_data():
    control = sb.datasets.aml().control
    for curve in sb.kaplan_meier(control), sb.npmle(SURVEY), sb.current_status.smle(SURVEY):
        assert json.loads(json.dumps(curve.to_dict())) == curve.to_dict()
