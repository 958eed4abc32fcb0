"""The rows of the restricted mean with visits joined by straight lines."""

import math

import pytest

import survboot as sb

PLAN = {"quantiles": [], "times": [], "tau": 12, "B": 200, "rng": 0}


def arm(visit, counts):
    return sb.IntervalCensored([0, visit, 12], [visit, 12, math.inf], counts=counts)


def joined_rows(*arms, **options):
    rows = sb.compare(*arms, **PLAN, **options).rows
    return [row for row in rows if row["kind"] == "joined restricted mean"]


def test_arms_on_one_schedule_get_the_trapezoidal_rule():
    rows = joined_rows(arm(6, [30, 30, 40]), arm(6, [50, 30, 20]))
    assert [row["estimate"] for row in rows] == pytest.approx([8.4, 6.6, 1.8])
    assert rows[2]["statistic"] == "restricted mean to 12, visits joined by straight lines"
    assert 0 < rows[2]["low"] < 1.8 < rows[2]["high"]


def test_other_schedules_and_fits_get_no_such_rows():
    assert not joined_rows(arm(6, [30, 30, 40]), arm(3, [50, 30, 20]))
    assert not joined_rows(arm(6, [30, 30, 40]), arm(6, [50, 30, 20]), family="weibull")
