"""Choosing a report's rows, digits, unit and horizons, and the sides of its margins."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survboot as sb

AML = sb.datasets.aml()
PLAN = {"reference": "control", "times": 26, "tau": 40, "quantiles": 0.5, "B": 99, "rng": 1}


def labels(report):
    """The first cell of each line of the table."""
    return [line.label.text for line in report._layout().lines if not line.is_heading]


def printed(report, label):
    (line,) = (line for line in report.to_text().splitlines() if line.startswith(f"{label}  "))
    return re.split(" {2,}", line)[1:]


@pytest.mark.parametrize("method", ["recommended", "efron"])
def test_chosen_rows_hold_the_numbers_of_the_whole_report(method):
    whole = sb.compare(AML, method=method, **PLAN).rows
    chosen = sb.compare(AML, method=method, rows=["hazard ratio", "survival"], **PLAN).rows
    assert [row["kind"] for row in chosen] == ["survival", "survival", "hazard ratio", "survival"]
    assert set(map(repr, chosen)) < set(map(repr, whole))


def test_lines_follow_the_order_of_rows_under_the_right_headings():
    report = sb.compare(AML, rows=["hazard ratio", "median", "restricted mean ratio"], **PLAN)
    text = report.to_text()
    parts = "d / control", "\nhazard", "d - control", "\nmedian", "d / control", "\nrestricted"
    assert re.search(".*".join(parts), text, re.DOTALL)
    assert labels(report)[:3] == ["subjects", "events", "censored"]


def test_naming_a_count_prints_only_the_counts_that_are_named():
    report = sb.compare(AML, rows=["survival", "at risk", "events"], **PLAN)
    assert labels(report) == ["survival at 26", "at risk at 26", "events"]
    assert labels(sb.compare(AML, rows="subjects")) == ["subjects"]


def test_a_row_that_is_not_asked_for_is_not_resampled():
    calls = []

    def longest(sample):
        calls.append(sample)
        return sample.time.max()

    sb.summarize(AML, statistics={"longest": longest}, rows="median", B=99)
    assert len(calls) < 10


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rows": ["mean"]}, ValueError, "'mean'.*can name.*'hazard ratio'.*'median'"),
        ({"rows": []}, ValueError, "rows is empty"),
        ({"rows": {"median", "survival"}}, TypeError, "must be a list"),
        ({"rows": "restricted mean", "tau": []}, ValueError, "lacks"),
        ({"digits": -1}, ValueError, "digits"),
        ({"digits": {"mean": 1}}, ValueError, "digits names 'mean'"),
        ({"unit": 12}, TypeError, "unit must be text"),
        ({"margin": {"hazard ratio": "1.3"}}, ValueError, "like '<1.3'"),
        ({"margin": {"hazard ratio": ("under", 1.3)}}, ValueError, "'below'"),
        ({"margin": {"hazard ratio": 1}}, ValueError, "which side"),
        ({"margin": {"hazard ratio": ">1.3"}, "alternative": "greater"}, ValueError, "limit open"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        sb.compare(AML, **options)


def test_digits_and_unit_change_only_what_is_printed():
    plain = sb.compare(AML, **PLAN)
    edited = sb.compare(AML, digits={"survival": 0, "hazard ratio": 3}, unit="weeks", **PLAN)
    assert repr(edited.rows) == repr(plain.rows)
    row = next(row for row in plain.rows if row["kind"] == "survival")
    expected = "{estimate:.0%} ({low:.0%} to {high:.0%})".format(**row)
    assert printed(edited, "survival at 26 weeks")[0] == expected
    assert printed(edited, "hazard ratio")[0].startswith("0.400 (")
    assert {"median, weeks", "at risk at 26 weeks"} < set(labels(edited))
    assert printed(sb.compare(AML, digits=2, **PLAN), "median")[1] == "23.00 (8.00 to 43.00)"


def test_each_horizon_has_the_rows_that_it_has_alone():
    def rows(tau):
        return sb.compare(AML, tau=tau, times=[], quantiles=[], method="classical").rows

    assert set(map(repr, rows([20, 40]))) == set(map(repr, rows(20) + rows(40)))
    assert not any("mean" in row["kind"] for row in rows([]))


def test_the_shift_is_printed_where_it_is_reliable_or_asked_for():
    small = sb.compare(AML, **PLAN)
    assert [row["unreliable"] for row in small.rows if row["kind"] == "shift"] == [True]
    assert "shift" not in small.to_text()
    assert "Park-Park shift" in labels(sb.compare(AML, rows="shift", **PLAN))
    large = [sb.RightCensored(np.arange(1, 61) + shift, [1] * 60) for shift in (0, 5)]
    assert "Park-Park shift" in labels(sb.compare(large, quantiles=[], times=[], tau=[], B=99))


@settings(max_examples=25)
@given(st.sampled_from(["below", "above"]), st.floats(0.05, 3))
def test_a_margins_line_footnote_and_pvalue_agree_with_its_interval(side, margin):
    report = sb.compare(AML, rows="hazard ratio", margin={"hazard ratio": (side, margin)}, **PLAN)
    (row,) = report.rows
    is_shown = row["high"] < margin if side == "below" else row["low"] > margin
    assert row["margin_side"] == side
    assert row["margin_excluded"] == is_shown == (row["margin_pvalue"] < 0.025)
    assert labels(report)[-1].startswith(f"hazard ratio {side} margin")
    assert printed(report, labels(report)[-1])[0].startswith("shown" if is_shown else "not shown")
    assert f"shown to be {side} its margin" in report.to_text()


@pytest.mark.parametrize(
    ("margin", "alternative", "side"),
    [
        (0.95, "two-sided", "above"),
        (1.3, "two-sided", "below"),
        ("<0.95", "two-sided", "below"),
        ("< 1", "two-sided", "below"),
        (0.95, "greater", "below"),
    ],
)
def test_the_side_of_a_margin(margin, alternative, side):
    options = {"margin": {"hazard ratio": margin}, "alternative": alternative}
    (row,) = sb.compare(AML, rows="hazard ratio", **options).rows
    assert row["margin_side"] == side
    assert not math.isnan(row["margin_pvalue"])


def test_an_interval_on_the_other_side_of_its_margin_is_explained():
    report = sb.compare(AML, rows="hazard ratio", margin={"hazard ratio": ">2"}, **PLAN)
    assert "lies wholly below the margin" in report.to_text()


@pytest.mark.parametrize("kind", ["plain", "strata", "interval"])
def test_the_weighted_log_rank_rows_are_those_of_logrank_test(kind):
    def arm(seed):
        time = np.ceil(10 * np.random.default_rng(seed).exponential(size=20))
        if kind == "interval":
            return sb.IntervalCensored(time, time + 2)
        strata = np.arange(20) % 2 if kind == "strata" else None
        return sb.RightCensored(time, [1] * 20, strata=strata)

    arms, prefix = [arm(seed) for seed in range(3)], "stratified " if kind == "strata" else ""
    rows = [f"{prefix}log-rank", f"{prefix}weighted log-rank"]
    plain, pair, *_, overall = sb.compare(arms, rows=rows, rho=1, gamma=0.5).rows
    assert plain["pvalue"] == pytest.approx(sb.logrank_test(arms[:2]).pvalue)
    assert pair["pvalue"] == pytest.approx(sb.logrank_test(arms[:2], rho=1, gamma=0.5).pvalue)
    assert overall["pvalue"] == pytest.approx(sb.logrank_test(arms, rho=1, gamma=0.5).pvalue)
    assert pair["statistic"] == f"{prefix}Fleming-Harrington (1, 0.5) log-rank z"
