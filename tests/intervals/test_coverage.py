"""A quick subset of the hard designs: each row covers unless it is flagged, and is of some use."""

import importlib
import math
from functools import partial
from pathlib import Path

import pytest
from scipy import stats

import survboot as sb

LOWEST = 0.93  # the coverage below which an unflagged row falls short
FALSE_ALARM = 0.001  # the chance that a check fails for a row that is just good enough
RECOMMENDED = {"recommended": partial(sb.confidence_interval, B=199)}


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    designs = {each.name: each for each in importlib.import_module("hard_designs").DESIGNS}
    truths = importlib.import_module("report_study")

    def run(name, ratio, row, statistic, N, methods=RECOMMENDED):
        design, row = designs[name], truths.Row(*row)

        def draw(rng):
            arms = design.draw(ratio, rng)
            return arms[0] if row.is_of_one_arm else arms

        truth = truths.true_value(row, design, ratio)
        return sb.study.run(draw, statistic, methods, truth=truth, N=N, rng=0).rows

    return run


def could_cover(row, N):
    unflagged = N - row["failed"] - round(row["flagged"] * N)
    if unflagged == 0:
        return True
    covered = round(row["unflagged_coverage"] * unflagged)
    return stats.binom.cdf(covered, unflagged, LOWEST) > FALSE_ALARM


def at_most(count, N, share):
    return stats.binom.sf(count - 1, N, share) > FALSE_ALARM


@pytest.mark.parametrize(
    ("name", "ratio", "row", "statistic", "N"),
    [
        ("6% early and 30% late, 40", 1, ("restricted mean", "a", 24), sb.RestrictedMean(24), 800),
        ("4% early, 30 and 300", 2, ("survival", "a - b", 30), sb.Difference(sb.Survival(30)), 200),
        ("5 and 50", 1, ("quantile", "a - b", 0.25), sb.Difference(sb.Quantile(0.25)), 200),
        ("30% from the start", 1, ("survival", "a", 14), sb.Survival(14), 200),
        ("propensity, 300 in all", 1.5, ("hazard ratio", "a / b", None), sb.HazardRatio(), 200),
        ("12 of 3 to 14", 1, ("restricted mean", "a", 35), sb.RestrictedMean(35), 200),
        ("every 6 and every 12", 1, ("survival", "a", 10), sb.Survival(10), 100),
    ],
)
def test_a_row_covers_and_is_seldom_flagged(study, name, ratio, row, statistic, N):
    (found,) = study(name, ratio, row, statistic, N)
    assert could_cover(found, N)
    assert at_most(round(found["flagged"] * N) + found["failed"], N, 0.1)


def test_a_hazard_ratio_from_yearly_visits_covers_unless_it_is_flagged(study):
    (found,) = study("yearly visits, 500", 3, ("hazard ratio", "a / b", None), sb.HazardRatio(), 50)
    assert found["failed"] == 0
    assert could_cover(found, 50)


def test_a_difference_of_weibull_tails_covers_unless_it_is_flagged(study):
    statistic = sb.Difference(sb.Fitted("weibull", sb.Survival(90)))
    (found,) = study("22 and 200, uncensored", 1, ("survival", "a - b", 90), statistic, 300)
    assert found["failed"] == 0
    assert could_cover(found, 300)


def test_the_check_catches_an_interval_that_falls_short(study):
    classical = {"classical": partial(sb.confidence_interval, method="classical")}
    row = "restricted mean", "a", 30
    (found,) = study("5% early, then 30%", 1, row, sb.RestrictedMean(30), 400, classical)
    assert not could_cover(found, 400)


def test_a_difference_has_about_the_classical_power(study):
    methods = RECOMMENDED | {"classical": partial(sb.confidence_interval, method="classical")}
    row, statistic = ("restricted mean", "a - b", 36), sb.Difference(sb.RestrictedMean(36))
    ours, classical = study("a cure fraction", 2, row, statistic, 200, methods)
    assert could_cover(ours, 200)
    # The two are run on the same data, so this overstates the error of their difference.
    error = math.hypot(ours["power_se"], classical["power_se"])
    assert ours["power"] > classical["power"] - stats.norm.isf(FALSE_ALARM) * error
