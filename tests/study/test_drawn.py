"""Studies of data that a function draws, and the table's flags and power."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import survboot as sb

METHODS = {"recommended": sb.confidence_interval}


def one_arm(rng, n=12, scale=1.0):
    life = rng.exponential(scale, n)
    return sb.RightCensored(np.minimum(life, 1), life <= 1)


def two_arms(rng):  # so few events that some hazard ratios are flagged, and some are not
    return one_arm(rng, 12, 0.5), one_arm(rng, 12, 1.5)


def ratios(draw=two_arms, methods=METHODS, **options):
    options = {"N": 110, "truth": 3, "rng": 1} | options
    return sb.study.run(draw, sb.HazardRatio(), methods, **options)


def test_the_table_agrees_with_a_plain_loop():
    seen = []

    def draw(rng):
        seen.append(two_arms(rng))
        return seen[-1]

    study = ratios(draw, confidence_level=[0.6, 0.95])
    for row in study.rows:
        found = [sb.confidence_interval(d, sb.HazardRatio(), row["level"]) for d in seen[1:]]
        given = [each for each in found if not math.isnan(each.low)]
        kept = [each.low <= 3 <= each.high for each in given if not each.unreliable]
        assert len(found) == 110
        assert 0 < len(kept) < 110
        assert row["flagged"] == pytest.approx((len(given) - len(kept)) / 110)
        assert row["unflagged_coverage"] == np.mean(kept)
        assert row["unflagged_coverage_se"] == pytest.approx(np.std(kept) / len(kept) ** 0.5)
        assert row["power"] == sum(each.pvalue < 1 - row["level"] for each in given) / 110
    assert "unflagged_coverage" in str(study)
    assert "draw(rng)" in str(study)


def test_power_and_coverage_are_the_binomial_ones():
    def near_the_estimate(data, statistic, level, rng):
        estimate = sb.kaplan_meier(data).sf(0.5)
        return estimate - 0.15, estimate + 0.15

    methods, truth, N = {"near": near_the_estimate}, math.exp(-0.5), 600
    options = {"truth": truth, "null_value": 0.8, "N": N, "rng": 2}
    (row,) = sb.study.run(one_arm, sb.Survival(0.5), methods, **options).rows
    survivors = np.arange(13)
    chances = stats.binom.pmf(survivors, 12, truth)
    for name, exact in (
        ("coverage", chances @ (abs(survivors / 12 - truth) <= 0.15)),
        ("power", chances @ (abs(survivors / 12 - 0.8) > 0.15)),
    ):
        assert abs(row[name] - exact) < 4 * math.sqrt(exact * (1 - exact) / N)


def test_a_missing_interval_is_neither_flagged_nor_a_rejection():
    def half_missing(data, statistic, level, rng):
        return (2, math.nan) if rng % 2 else (2, 4)

    (row,) = ratios(methods={"half": half_missing}).rows
    assert 0 < row["failed"] < 110
    assert (row["flagged"], row["unflagged_coverage"]) == (0, 1)
    assert row["power"] == row["coverage"] == pytest.approx(1 - row["failed"] / 110)


def test_each_number_has_its_own_null():
    statistics = [sb.Difference(sb.Survival(0.5)), sb.Ratio(sb.Survival(0.5))]
    rows = sb.study.run(two_arms, statistics, METHODS, truth=[0, 1], N=2).rows
    assert [row["null_value"] for row in rows] == [0, 1]
    (row,) = sb.study.run(one_arm, sb.Survival(0.5), METHODS, truth=0.6, N=2).rows
    assert math.isnan(row["null_value"])
    assert math.isnan(row["power"])


def test_any_executor_gives_the_same_bits():
    methods = METHODS | {"efron": partial(sb.confidence_interval, method="efron", B=49)}
    alone = ratios(methods=methods)
    for pool in ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("fork")):
        with pool:
            shared = ratios(methods=methods, executor=pool)
        np.testing.assert_equal(shared.rows, alone.rows)
        np.testing.assert_equal(shared.limits("efron"), alone.limits("efron"))
    fewer = ratios(methods=methods, N=60)
    np.testing.assert_equal(fewer.limits("efron")[0], alone.limits("efron")[0][:60])


def test_an_interrupted_study_resumes_with_its_flags(tmp_path):
    calls = []

    def draw(rng):
        calls.append(None)
        if len(calls) == 70:
            raise KeyboardInterrupt
        return two_arms(rng)

    with pytest.raises(KeyboardInterrupt):
        ratios(draw, checkpoint=tmp_path / "study.npz")
    resumed = ratios(draw, checkpoint=tmp_path / "study.npz")
    assert len(calls) == 70 + 1 + 60  # the first chunk is not drawn again
    np.testing.assert_equal(resumed.rows, ratios().rows)


def test_the_checkpoint_of_another_function_is_refused(tmp_path):
    def study(scenario, path=tmp_path / "study.npz"):
        return sb.study.run(scenario, sb.Survival(0.5), METHODS, truth=0.6, N=2, checkpoint=path)

    study(partial(one_arm, n=12))
    earliest = tmp_path / "earliest.npz"
    earliest.write_bytes((Path(__file__).parents[1] / "data/checkpoint_v1.npz").read_bytes())
    for other in (partial(one_arm, n=13),), (sb.study.Scenario(stats.expon(), 12),):
        with pytest.raises(ValueError, match="differs in scenario"):
            study(*other)
    with pytest.raises(ValueError, match="differs in scenario"):
        study(one_arm, earliest)


def test_a_method_with_four_arguments_gets_them_by_position():
    def method(data, statistic, level, seed, *, rng=None):
        return (2, 4) if rng is None else (0, 1)

    assert ratios(methods={"own": method}, N=2).rows[0]["coverage"] == 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"truth": None}, ValueError, "pass truth="),
        ({"truth": [1, 2]}, ValueError, "give 1 true value"),
        ({"null_value": [1, 2]}, ValueError, "null_value must be"),
        ({"null_value": math.inf}, ValueError, "null_value must be"),
        ({"draw": lambda rng: rng.random(5)}, TypeError, "must return a sample.*got ndarray"),
        ({"draw": lambda rng: ()}, TypeError, "got nothing"),
        ({"draw": stats.expon()}, TypeError, "scenario must be a Scenario, or a function"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        ratios(**options)
