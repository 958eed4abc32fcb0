"""Small inputs of kinds that trip survival libraries; answers are exact and confirmed in R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from naive import assert_follows, quiet

import survboot as sb

CASES = json.loads((Path(__file__).parents[1] / "data/awkward_right_censored.json").read_text())
REFUSED = {
    "event_coded_1_2": "event == 2",
    "event_strings": "event holds the text '1' at row 0",
    "timedelta": "pick a unit",
    "missing_time": "time is missing .* row 1",
    "negative_time": "time is negative .* row 0",
}
RULES = {"quantile": "lower", "quantile_strict": "upper", "quantile_midpoint": "midpoint"}


def variants(case):
    names = [name for name in ("time", "event", "entry", "weights") if name in case]
    columns = {name: pd.Series(case[name]) for name in names}
    if "pandas_index" in case:
        columns["weights"].index = case["pandas_index"]
    if "time_unit" in case:
        columns["time"] = pd.to_timedelta(columns["time"], unit=case["time_unit"])
    for name, dtypes in case.get("dtype", {"time": [float]}).items():
        for dtype in dtypes:
            yield {**columns, name: columns[name].astype(dtype)}


def assert_answers(actual, expected):
    np.testing.assert_allclose(actual, [np.inf if x is None else x for x in expected], rtol=1e-13)


@quiet
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_awkward_case(case):
    for columns in variants(case):
        if case["id"] in REFUSED:
            with pytest.raises((TypeError, ValueError), match=REFUSED[case["id"]]):
                sb.RightCensored(**columns)
            if case["id"] == "negative_time":
                return
            columns = case.get("clean") or {
                "time": np.asarray(columns["time"], "timedelta64[s]") / np.timedelta64(1, "D"),
                "event": columns["event"],
            }
        check(sb.RightCensored(**columns), case["ask"], case["expected"])


def check(sample, ask, expected):
    km = sb.kaplan_meier(sample)
    for key, question, method in [
        ("surv", "surv_at", km.sf),
        ("greenwood_var", "greenwood_var_at", km.variance),
        ("rmst", "rmst_tau", km.restricted_mean),
        ("rmst_var", "rmst_tau", km.restricted_mean_variance),
    ]:
        if question in ask:
            assert_answers(method(ask[question]), expected[key])
    for key, rule in RULES.items() if "quantile" in ask else ():
        assert_answers(km.quantile(ask["quantile"], rule=rule), expected[key])
        result = sb.bootstrap(sample, sb.Quantile(ask["quantile"], rule=rule), B=9, rng=1)
        assert_answers(result.estimate, expected[key])
    for transform, limits in expected.get("median_ci95", {}).items():
        interval = km.quantile_interval(0.5, transform=transform.replace("plain", "linear"))
        assert_answers(tuple(interval), limits)
    if law := expected.get("bootstrap"):
        result = sb.bootstrap(sample, sb.Quantile(0.5), B=100_000, rng=1)
        shares = np.array(law["counts"]) / law["resamples"]
        assert_follows(result.replicates, dict(zip(law["values"], shares, strict=True)))
        assert result.confidence_interval() == tuple(map(float, law["percentile95"]))
