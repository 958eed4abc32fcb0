import math
import pickle

import pytest
from naive import quiet, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb

ARMS = sb.datasets.aml()
SURVEYS = sb.study.Scenario(stats.expon(), 80, inspection=stats.uniform(0, 3)).draw(2, rng=1)


def find(report, group, statistic):
    (row,) = (row for row in report.rows if (row["group"], row["statistic"]) == (group, statistic))
    return row


def limits(row):
    return row["low"], row["high"]


@quiet
def test_only_a_difference_of_quantiles_spans_more_than_the_scheme():
    report = sb.compare(*ARMS, rng=3)
    exact = sb.exact_bootstrap(ARMS[1], sb.Quantile(0.5), scheme="beta-product")
    assert exact.confidence_interval() == tuple(limits(find(report, "b", "median")))
    assert find(report, "a - b", "median")["method"] == "beta product, spanning"


@quiet
def test_rows_are_what_the_named_methods_give():
    report = sb.compare(*ARMS, times=[20], tau=40, confidence_level=0.9, rng=3)
    for name, statistic in (
        ("survival at 20", sb.Survival(20)),
        ("restricted mean to 40", sb.RestrictedMean(40)),
    ):
        for group, data, wanted in (
            ("b", ARMS[1], statistic),
            ("a - b", ARMS, sb.Difference(statistic)),
        ):
            row, result = (
                find(report, group, name),
                sb.exact_bootstrap(data, wanted, scheme="beta-product"),
            )
            assert row["method"] == result.scheme.replace("-", " ")
            assert_allclose(
                [row["estimate"], *limits(row)], [result.estimate, *result.confidence_interval(0.9)]
            )
        assert row["pvalue"] == pytest.approx(result.pvalue(0))
    assert limits(find(report, "a - b", "Park-Park shift")) == tuple(
        sb.two_sample.park_park_bootstrap(*ARMS, 0.9, rng=3)
    )
    assert round(find(report, "a - b", "log-rank z")["pvalue"], 4) == 0.0653
    assert find(report, "a", "upper quartile")["high"] == math.inf


def test_other_kinds_of_sample_get_their_own_methods():
    row = find(sb.summarize(SURVEYS[0], times=1), "all", "survival at 1")
    low, high = sb.current_status.cdf_interval(SURVEYS[0], 1)
    assert (row["method"], *limits(row)) == ("adjusted likelihood ratio", 1 - high, 1 - low)
    a, b = (sb.current_status.quantile_interval(sample, 0.5) for sample in SURVEYS)
    row = find(sb.compare(*SURVEYS), "a - b", "median")
    assert row["estimate"] - row["low"] == pytest.approx(
        math.hypot(a.estimate - a.low, b.high - b.estimate)
    )
    report = sb.summarize(random_sample(30, weights=True))
    assert {row["method"] for row in report.rows[:-1]} == {"Korn-Graubard"}
    visits = sb.IntervalCensored([0, 1, 2], [2, 3, 5])
    report = sb.summarize(visits, B=50)
    assert repr(sb.summarize(visits, B=50, rng=report.seed)) == repr(report)
    assert "between visits" in repr(report)


def test_a_row_that_the_data_do_not_allow_says_why():
    report = sb.compare(sb.RightCensored.parse("1+ 2+"), sb.RightCensored.parse("3+ 4+"))
    assert "no event" in find(report, "a - b", "Park-Park shift")["caveat"]
    assert "no test" in find(report, "a - b", "log-rank z")["caveat"]


def test_forms_of_a_result():
    report = sb.compare(*ARMS, names=["<b>$x$", "\x1b[2J"], rng=1)
    assert "<b>" not in report.to_html()
    assert "&lt;b&gt;<span>$</span>x" in report._repr_html_()
    assert "\x1b" not in repr(report)
    for result in (
        report,
        sb.bootstrap(ARMS[1], sb.Survival([9, 20]), rng=1),
        sb.exact_bootstrap(ARMS[1], sb.Survival(9)),
    ):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        estimates = [row["estimate"] for row in result.to_dict()["rows"]]
        for backend in "pandas", "polars", "pyarrow":
            assert_allclose(result.to_frame(backend)["estimate"], estimates)


def test_a_progress_bar_changes_nothing(capsys):
    with_bar = sb.bootstrap(ARMS[1], sb.Mean(), rng=1, progress=True)
    assert "9999/9999" in capsys.readouterr().err
    assert (with_bar.replicates == sb.bootstrap(ARMS[1], sb.Mean(), rng=1).replicates).all()
