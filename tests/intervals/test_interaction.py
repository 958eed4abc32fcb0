"""The tests of interaction, against R and against a resampling of whole clusters."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

import survboot as sb

R = json.loads((Path(__file__).parents[1] / "data/subgroups.json").read_text())
ROLES = {"time": "t", "event": "e", "group": "arm", "reference": 0, "by": "level"}
MEAN = sb.Difference(sb.RestrictedMean(1))
COX_DESIGNS = {
    "plain": {},
    "breslow": {"statistic": sb.HazardRatio(ties="breslow")},
    "strata": {"strata": "meno"},
    "entry": {"entry": "start"},
    "weights": {"weights": "w"},
    "cluster": {"cluster": "family"},
}
OF_R = {
    **{f"separate.{name}": design for name, design in COX_DESIGNS.items()},
    **{f"shared.{name}": design | {"baselines": "shared"} for name, design in COX_DESIGNS.items()},
    "adjusted": {
        "statistic": sb.Adjusted(sb.HazardRatio(), by="cox"),
        "covariates": ["age", "nodes", "grade"],
    },
    "mean": {"statistic": sb.Difference(sb.RestrictedMean(1500))},
    "survival_ratio": {"statistic": sb.Ratio(sb.Survival(1000))},
}


def of_gbsg(shared, **options):
    table = pd.DataFrame(shared("gbsg"))
    table = table.assign(
        w=1 + table.age % 3, family=table.pid % 60, start=table.age % 5 * table.rfstime / 10
    )
    roles = {"time": "rfstime", "event": "status", "group": "hormon", "by": "grade"}
    return sb.subgroups(table, **roles, reference=0, **options).tests["grade"]


def trial(seed, n=300):
    rng = np.random.default_rng(seed)
    time = rng.exponential(size=n)
    columns = {"t": time.clip(max=2), "e": time < 2, "arm": np.arange(n) % 2}
    return pd.DataFrame(columns | {"level": rng.integers(2, size=n), "x": rng.normal(size=n)})


@pytest.mark.parametrize("case", OF_R)
def test_the_statistic_is_that_of_r(shared, case):
    test = of_gbsg(shared, **OF_R[case])
    assert (test.statistic, test.df) == (pytest.approx(R[case], rel=1e-6), 2)
    assert test.pvalue == pytest.approx(chi2.sf(R[case], 2), rel=1e-6)


def test_a_column_of_strata_keeps_its_baselines(shared):
    test = of_gbsg(shared, strata="grade", baselines="shared")
    assert test.statistic == pytest.approx(R["separate.plain"], rel=1e-6)
    assert "for each level" in test.method


def test_bootstrap_errors_agree_with_the_formula_where_clusters_span_levels():
    # Each cluster has nearly the same time in both levels, so the two effects move together.
    first = trial(1, 400).assign(level=0, pair=range(400))
    noise = np.random.default_rng(2).lognormal(0, 0.3, 400)
    table = pd.concat([first, first.assign(level=1, t=first.t * noise * (1 + first.arm / 5))])
    own = sb.Derived(lambda gain: gain, [MEAN])
    formula, resampled, unlinked = (
        sb.subgroups(table, **ROLES, statistic=statistic, B=1999, rng=1, **design).tests["level"]
        for statistic, design in [
            (MEAN, {"cluster": "pair"}),
            (own, {"cluster": "pair"}),
            (MEAN, {}),
        ]
    )
    assert "bootstrap" in resampled.method
    # A variance from B resamples has a relative error of sqrt(2 / B).
    assert resampled.statistic == pytest.approx(formula.statistic, rel=4 * (2 / 1999) ** 0.5)
    assert formula.statistic > 5 * unlinked.statistic


@pytest.mark.parametrize("by", ["cox", "weights"])
def test_an_adjusted_test_uses_each_levels_bootstrap_variance(by):
    table, statistic = trial(3), sb.Adjusted(MEAN, by=by)
    found = sb.subgroups(table, **ROLES, statistic=statistic, covariates="x", B=999, rng=1)
    results = []
    for _, own in table.groupby("level"):
        arms = sb.from_frame(own, time="t", event="e", group="arm", covariates="x")
        scheme = sb.Efron(pooled=True)
        results.append(sb.bootstrap((arms[1], arms[0]), statistic, scheme=scheme, B=999, rng=2))
    a, b = results
    expected = (a.estimate - b.estimate) ** 2 / (a.standard_error**2 + b.standard_error**2)
    assert found.tests["level"].statistic == pytest.approx(expected, rel=4 * (3 / 999) ** 0.5)


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from([sb.HazardRatio(), MEAN, sb.Ratio(sb.Survival(1))]))
def test_counts_and_the_order_of_arms_and_levels_change_nothing(seed, statistic):
    table = trial(seed, 120).assign(n=lambda rows: 1 + rows.index % 3)
    repeated = table.loc[table.index.repeat(table.n)]
    turned = repeated.assign(arm=1 - repeated.arm, level=-repeated.level)
    counted = sb.subgroups(table, **ROLES, statistic=statistic, counts="n")
    found = sb.subgroups(turned, **ROLES, statistic=statistic)
    assert counted.interaction == pytest.approx(found.interaction, rel=1e-7)


@pytest.mark.parametrize("statistic", [sb.HazardRatio(), MEAN])
def test_a_tiny_level_is_flagged(statistic):
    table = trial(4).assign(small=lambda rows: rows.index < 8)
    table.loc[:1, ["t", "e"]] = 2, False
    found = sb.subgroups(table, **ROLES | {"by": ["level", "small"]}, statistic=statistic)
    assert [row["interaction_unreliable"] for row in found.rows[1:]] == [False, False, True, True]


def test_a_shared_baseline_is_flagged_if_the_levels_hazards_are_not_proportional():
    table = trial(5, 4000)
    table["t"] = np.random.default_rng(6).exponential(1 + table.arm) ** (1 / (1 + 2 * table.level))
    table["e"] = True
    shared, separate = (
        sb.subgroups(table, **ROLES, baselines=name).rows[1] for name in ("shared", "separate")
    )
    assert shared["interaction_unreliable"]
    assert not separate["interaction_unreliable"]
    assert shared["interaction_pvalue"] < 0.001 < separate["interaction_pvalue"]
