"""What a table says of clusters, landmarks, failed fits and seeds, and how many digits it has."""

import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import survboot as sb
from survboot.cli.command import main
from survboot.report.default_times import default_times
from survboot.report.numerals import time_text

R = sb.RightCensored
AML = sb.datasets.aml()


def flat(report):
    return " ".join(report.to_text().split())


def test_rows_in_clusters_are_not_called_subjects():
    a = R([1, 2, 3, 4], [1, 1, 0, 1], cluster=["p", "p", "q", "r"])
    b = R([1, 2, 5], [1, 0, 1], cluster=["r", "s", "s"])
    report = sb.compare(a, b, rows="log-rank")
    assert flat(report).startswith("7 rows in 4 clusters, 5 events")
    assert "clusters 3 2 rows 4 3 " in flat(report)
    found = report.to_dict()
    assert (found["clusters"], [group["clusters"] for group in found["groups"]]) == (4, [3, 2])
    alone = sb.summarize(R([1, 2], [1, 1], cluster=["p", "q"]), rows="events")
    assert flat(alone).startswith("2 subjects")


@pytest.mark.parametrize("method", ["recommended", "efron"])
def test_a_group_without_failures_leaves_the_others_their_fits(method):
    options = {"family": "weibull", "method": method, "times": 20, "tau": 30, "B": 19, "rng": 1}
    report = sb.compare({"hot": AML.control, "cold": R([50] * 8, [0] * 8)}, **options)
    alone = sb.summarize({"hot": AML.control}, **options)
    assert repr([row for row in report.rows if row["group"] == "hot"]) == repr(alone.rows)
    lost = [row for row in report.rows if row["kind"] == "survival" and row["group"] != "hot"]
    assert [row["group"] for row in lost] == ["cold", "hot - cold"]
    for row in lost:
        assert math.isnan(row["estimate"])
        assert re.match("group cold has no fit.*no subject has had the event", row["caveat"])


def test_a_report_without_simulation_is_the_same_on_every_run():
    first, second = (sb.compare(AML, method="classical") for _ in range(2))
    assert first.to_json() == second.to_json()
    assert sb.compare(AML, method="classical", rng=first.seed).to_json() == first.to_json()
    assert not json.loads(first.to_json())["simulated"]


def test_the_seed_of_a_simulated_report_repeats_it():
    first = sb.compare(AML, rows="shift", B=99)
    assert sb.compare(AML, rows="shift", B=99, rng=first.seed).to_json() == first.to_json()


@pytest.mark.parametrize(("method", "is_printed"), [("recommended", False), ("efron", True)])
def test_the_command_prints_a_seed_only_if_the_table_used_it(tmp_path, capsys, method, is_printed):
    file = tmp_path / "trial.csv"
    file.write_text("t,e,arm\n" + "".join(f"{t},1,{'ab'[t % 2]}\n" for t in range(1, 13)))
    main([str(file), *f"--time t --event e --group arm --B 19 --method {method}".split()])
    assert ("\nseed " in capsys.readouterr().out) == is_printed


def test_a_landmark_table_says_from_where_it_measures():
    arms = {name: sample.after(12) for name, sample in AML._asdict().items()}
    report = sb.compare(arms, times=12, tau=40, quantiles=[], unit="weeks", B=19)
    assert "conditional on reaching 12 weeks" in report.to_text().splitlines()[0]
    assert "restricted mean to 40 weeks, from 0" in flat(report)
    assert "restricted mean ratio to 40 weeks, from 12" in flat(report)
    assert report.to_dict()["landmark"] == 12
    a, b, _, ratio = (row["estimate"] for row in report.rows if row["at"] == 40)
    assert ratio == pytest.approx((a - 12) / (b - 12))
    assert sb.summarize(AML, rows="median").to_dict()["landmark"] is None


def test_different_landmarks_are_named():
    report = sb.summarize({"a": AML.control.after(5), "b": AML.control.after(12)}, rows="median")
    assert "different landmarks (5 in a and 12 in b)" in flat(report)
    assert [group["landmark"] for group in report.to_dict()["groups"]] == [5, 12]


@given(st.integers(1, 97), st.sampled_from([1, 10]))
def test_default_times_lie_after_the_landmark(start, divisor):
    sample = R(np.arange(1, 100) / divisor, [1] * 99).after(start / divisor)
    times = default_times([sample._data])
    assert len(times) == 3
    assert start / divisor < times[0] < times[2] <= 99 / divisor


def test_three_arms_say_how_each_hazard_ratio_is_fitted():
    assert "its two arms alone" in flat(sb.compare([*AML, AML.control], rows="hazard ratio"))
    assert "its two arms alone" not in flat(sb.compare(AML, rows="hazard ratio"))


def test_no_pvalue_is_printed_without_an_estimate():
    arms = [sb.LeftCensored([1] * 8 + [top], [0] * 8 + [1]) for top in (3, 4)]
    report = sb.compare(arms, rows="median", B=19)
    assert (report.rows[-1]["relation"], report.rows[-1]["pvalue"]) == (None, 1)
    assert "1.0000" not in report.to_text()


def test_one_extreme_line_does_not_lengthen_the_others():
    options = {"times": [0.1, 26], "tau": [0.1, 380], "quantiles": []}
    text = flat(sb.summarize(AML.control, family="lognormal", **options))
    assert "survival at 0.1 >99.999% " in text
    assert re.search(r"survival at 26 \d\d\.\d% ", text)
    assert re.search(r"restricted mean to 380 \d\d\.\d ", text)


@pytest.mark.parametrize(
    ("t", "text"), [(80.09856263, "80.099"), (365.25, "365.25"), (123456.789, "123457")]
)
def test_times_in_labels_are_short(t, text):
    assert time_text(t) == text


def test_crossing_hazards_point_to_the_restricted_mean():
    levels = -np.log1p(-np.arange(1, 61) / 61)
    arms = [R(levels**power, [1] * 60) for power in (2, 0.5)]
    text = flat(sb.compare(arms, rows="hazard ratio"))
    assert re.search(r"\[a\] The hazards do not look proportional.*the restricted mean", text)
