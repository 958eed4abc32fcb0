import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import (
    Curve,
    Subject,
    assert_follows,
    quiet,
    random_sample,
    resamples,
    sample_of,
    small_subjects,
)
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression

import survboot as sb

pytestmark = quiet
R = json.loads((Path(__file__).parents[1] / "data/fits.json").read_text())
GRID = np.arange(0, 13.5, 0.5)
INSPECTIONS = st.lists(st.tuples(st.integers(1, 12), st.booleans(), st.integers(1, 4)), min_size=1)


@given(INSPECTIONS)
def test_current_status_against_scipy_and_turnbull(rows):
    time, status, counts = np.transpose(rows)
    fit = sb.npmle(sb.CurrentStatus(time, status, counts=counts))
    times, index = np.unique(time, return_inverse=True)
    totals = np.bincount(index, counts)
    expected = isotonic_regression(np.bincount(index, counts * status) / totals, weights=totals).x
    assert_allclose(fit.cdf(times), expected, atol=1e-14)
    bounds = np.where(status, 0, time), np.where(status, time, np.inf)
    twin = sb.npmle(sb.IntervalCensored(*bounds, counts=counts))
    assert_allclose(twin.cdf(GRID), fit.cdf(GRID), atol=1e-8)
    assert twin.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-9)
    assert twin.quantile([0.25, 0.5]).tolist() == fit.quantile([0.25, 0.5]).tolist()


@given(small_subjects(entry=False, weights=False))
def test_every_route_gives_the_product_limit(subjects):
    sample, curve = sample_of(subjects), Curve(subjects)
    intervals = sb.IntervalCensored(sample.time, np.where(sample.event, sample.time, np.inf))
    fits = [sb.npmle(sample, algorithm=name) for name in ("auto", "em", "redistribute")]
    likelihood = sum(
        math.log(curve.sf(s.time - 0.5) - curve.sf(s.time) if s.event else curve.sf(s.time))
        for s in subjects
    )
    hazard = [float(sum(d / r for x, d, r, _ in curve.steps if x <= t)) for t in GRID]
    for fit in [*fits, sb.npmle(intervals)]:
        assert_allclose(fit.sf(GRID), [float(curve.sf(t)) for t in GRID], atol=1e-8)
        assert_allclose(fit.cumulative_hazard(GRID), hazard, atol=1e-7)
        assert_allclose(fit.support, fits[0].support)
        assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-9)

    mirror = sb.LeftCensored(20 - sample.time, sample.event)
    inside = np.append(0, GRID[sample.time[-1] > GRID] + 0.5) - 0.25
    for name in "auto", "em", "redistribute":
        fit = sb.npmle(mirror, algorithm=name)
        assert_allclose(fit.cdf(20 - inside), [float(curve.sf(t)) for t in inside], atol=1e-11)
        assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-9)


def test_redistribution_to_the_right():
    fit = sb.npmle(sb.RightCensored.parse("1 2+ 3 4+ 5"), algorithm="redistribute")
    assert_allclose([fit.mass, fit.hazard], [[1 / 5, 4 / 15, 8 / 15], [1 / 5, 1 / 3, 1]])


@pytest.mark.parametrize(
    ("left", "right", "support", "mass", "log_likelihood"),
    [
        ([1, 2, 4, 3], [9, 7, np.inf, np.inf], [[4, 7]], [1], 0),
        (
            [0, 0, 9, 9, 12],
            [8, 11, 10, 11, np.inf],
            [[0, 8], [9, 10], [12, np.inf]],
            [4 / 15, 8 / 15, 1 / 5],
            -4.411554622575378,
        ),
        (
            [2, 3, 3, 5, 7, 8],
            [2, 3, np.inf, 5, np.inf, np.inf],
            [[2, 2], [3, 3], [5, 5], [8, np.inf]],
            [1 / 6, 1 / 6, 2 / 9, 4 / 9],
            -7.114921875773208,
        ),
    ],
    ids=["ic_one_innermost", "ic_minus_inf shifted by 10", "ic_reduces_to_km"],
)
def test_awkward_intervals(left, right, support, mass, log_likelihood):
    fit = sb.npmle(sb.IntervalCensored(left, right))
    assert fit.support.tolist() == support
    assert_allclose([*fit.mass, fit.log_likelihood], [*mass, log_likelihood], atol=1e-9)


@given(
    st.lists(st.tuples(st.integers(0, 20), st.sampled_from([0, 1, 2, 5, 9, np.inf])), min_size=1)
)
def test_turnbull_meets_the_optimality_conditions(rows):
    left, width = np.transpose(rows)
    fit, points = sb.npmle(sb.IntervalCensored(left, left + width)), np.arange(0, 40, 0.5)

    def covers(x):
        return np.where(
            width == 0, x[:, None] == left, (x[:, None] > left) & (x[:, None] <= left + width)
        )

    chances = fit.mass @ covers(fit.support[:, 1])
    assert (covers(points) @ (1 / chances)).max() <= len(left) * (1 + 1e-8)
    assert fit.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-10)


def test_turnbull_against_npsurv(shared):
    made_up = sb.IntervalCensored(*np.array(R["inputs"]["IntervalCensored"], dtype=float))
    assert sb.npmle(made_up).log_likelihood == pytest.approx(R["made_up"], abs=1e-8)
    data = shared("cosmesis94")
    for treat, expected in (1, -58.060021954), (2, -66.037570874):
        arm = data[data["treat"] == treat]
        fit = sb.npmle(sb.IntervalCensored(arm["left"], arm["right"]))
        assert fit.log_likelihood == pytest.approx(expected, abs=1e-8)
    data = shared("diabetes_nephropathy")
    fit = sb.npmle(sb.IntervalCensored(data["left"], data["right"]))
    assert fit.log_likelihood == pytest.approx(R["diabetes"], abs=1e-7)


def test_turnbull_warns_if_it_stops_short(monkeypatch):
    monkeypatch.setattr("survboot.samples.interval_censored.MAX_TURNBULL_ROUNDS", 1)
    with pytest.warns(sb.SurvbootWarning, match="optimality"):
        sb.npmle(sb.IntervalCensored(*np.array(R["inputs"]["IntervalCensored"], dtype=float)))


def test_efrons_law_for_left_censoring():
    subjects = [
        Subject(1, False),
        Subject(2, True),
        Subject(2, False),
        Subject(4, True),
        Subject(5, False),
    ]
    law = {}
    for drawn, p in resamples(subjects):
        value = (
            0 if min(drawn).time > 3 else Curve([s._replace(time=9 - s.time) for s in drawn]).sf(6)
        )
        law[1 - value] = law.get(1 - value, 0) + p
    sample = sb.LeftCensored(*list(zip(*subjects, strict=True))[:2])
    assert_follows(sb.bootstrap(sample, sb.Survival(3), B=100_000, rng=1).replicates, law)


@pytest.mark.parametrize("kind", ["LeftCensored", "IntervalCensored"])
def test_replicates_are_the_estimates_of_the_resamples(kind):
    def twin(resample):
        assert type(resample) is type(sample)
        fit = sb.npmle(resample)
        return fit.sf(8), fit.quantile(0.5)

    sample = getattr(sb, kind)(*np.array(R["inputs"][kind], dtype=float))
    result = sb.bootstrap(sample, [sb.Survival(8), sb.Quantile(0.5), twin], B=100, rng=1)
    assert_allclose(result.replicates[:2], result.replicates[2:], atol=1e-8)
    assert_allclose(result.estimate[:2], result.estimate[2:])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.IntervalCensored([-np.inf, 1], [2, 3]), "left is negative.*use 0"),
        (lambda: sb.IntervalCensored([1, 4], [2, 3]), "above right .* row 1"),
        (lambda: sb.IntervalCensored([1, 2], [2, np.nan]), "right is missing"),
        (lambda: sb.IntervalCensored([1, 2], [2]), "left has length 2"),
        (lambda: sb.CurrentStatus([1, 2], [1, 2]), "status == 2"),
        (lambda: sb.npmle(sb.CurrentStatus([1], [1]), algorithm="em"), "'auto'"),
        (lambda: sb.npmle(random_sample(5, entry=True), algorithm="em"), "delayed entry"),
        (lambda: sb.kaplan_meier(sb.CurrentStatus([1], [1])), "RightCensored"),
        (lambda: sb.bootstrap(sb.CurrentStatus([1], [1]), sb.Mean()), "'bernoulli', 'smle'"),
        (lambda: sb.bootstrap(sb.LeftCensored([1], [1]), sb.Mean(), scheme="smoothed"), "'efron'"),
        (lambda: sb.exact_bootstrap(sb.LeftCensored([1], [1]), sb.Mean()), "use bootstrap"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
