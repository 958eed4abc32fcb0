"""What a program written for an earlier release could call, it can still call."""

import json
from functools import cache
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import released_interface
from naive import quiet
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb
from survboot.cli.command import main

pytestmark = quiet
FOLDER = Path(__file__).parent / "data/released"
RELEASES = {
    commit: json.loads((FOLDER / f"interface_{commit}.json").read_text())
    for commit in ("c250561", "cbe64cb")
}
each_release = pytest.mark.parametrize("release", RELEASES)
# These constructors took the library's private objects, tables or rows, so no promise covers them.
RESULTS = {"BootstrapResult", "ExactResult", "NPMLE", "Result"}
PRIVATE_CONSTRUCTORS = {
    "c250561": RESULTS,
    "cbe64cb": RESULTS
    | {"KaplanMeier", "ParametricFit", "current_status.SMLE", "SmoothedDistribution", "Report"},
}
# Changes that leave every released call working, as test_compare_takes_its_released_options shows.
HARMLESS = {"compare": {"options is gone", "names defaults to None, not ('a', 'b')"}}
for plot in "plot.survival_curve", "plot.cumulative_incidence":  # Four groups have no shading.
    HARMLESS[plot] = {"limits defaults to None, not 'pointwise'"}
signatures, attributes = cache(released_interface.signatures), cache(released_interface.attributes)


def broken_calls(released, present):
    """The ways in which a call that fitted the released parameters would fail, or change."""
    old, new = ([[*text.split(" ", 2), None][:3] for text in each] for each in (released, present))
    places = {name: place for place, (name, _, _) in enumerate(new)}
    faults = []
    for place, (name, kind, default) in enumerate(old):
        if name not in places:
            faults.append(f"{name} is gone")
            continue
        _, new_kind, new_default = new[places[name]]
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            faults.append(f"{name} is now {new_kind}")
        elif kind.startswith("POSITIONAL") and places[name] != place:
            faults.append(f"{name} has moved")
        if default not in (None, new_default):
            faults.append(f"{name} defaults to {new_default}, not {default}")
    known = {name for name, _, _ in old}
    return faults + [
        f"{name} is newly required"
        for name, kind, default in new
        if name not in known and default is None and not kind.startswith("VAR")
    ]


@pytest.mark.parametrize(
    ("present", "fits"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, True),
        (lambda z, b=1: 0, False),
        (lambda a, c=2, b=1: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda a, b=2: 0, False),
        (lambda a, b: 0, False),
        (lambda a, b=1, *, c: 0, False),
    ],
)
def test_the_comparison_notices_each_kind_of_break(present, fits):
    released, present = map(released_interface.parameters, (lambda a, b=1: 0, present))
    assert (not broken_calls(released, present)) == fits


@each_release
def test_released_signatures_still_fit(release):
    faults = {}
    for name, released in RELEASES[release]["signatures"].items():
        if name not in signatures():
            faults[name] = ["is gone"]
        elif released is not None and name not in PRIVATE_CONSTRUCTORS[release]:
            found = broken_calls(released, signatures()[name] or [])
            faults[name] = set(found) - HARMLESS.get(name, set())
    assert {name: found for name, found in faults.items() if found} == {}


@each_release
def test_released_attributes_are_still_there(release):
    missing = [
        f"{example}.{name}"
        for example, names in RELEASES[release]["attributes"].items()
        for name in names
        if name not in attributes()[example]
    ]
    assert missing == []


@each_release
def test_released_flags_take_what_they_took(release):
    present = released_interface.flags()
    for flag, released in RELEASES[release]["flags"].items():
        if flag != "--tau":  # It takes several; the next test shows that one still works.
            assert present[flag]["values"] == released["values"], flag
        if present[flag]["choices"] is not None:
            assert set(released["choices"]) <= set(present[flag]["choices"]), flag


def test_one_horizon_may_stand_before_the_file(tmp_path, capsys):
    (file := tmp_path / "times.csv").write_text("time\n3\n5+\n8\n")
    assert main(["--tau", "6", str(file), "--time", "time"]) == 0
    assert "restricted mean to 6" in capsys.readouterr().out


SAMPLE = sb.datasets.aml().control
STATUS = sb.CurrentStatus(range(1, 13), [0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1])
TIME, EVENT, MEDIAN = [1.0, 2, 3, 4], [1, 0, 1, 1], sb.Quantile(0.5)


def survival(sample):
    return sb.npmle(sample).sf([1.5, 3.5])


def value(statistic):
    return sb.bootstrap(SAMPLE, statistic, B=20, rng=1).estimate


def contrast(statistic):
    return sb.bootstrap(tuple(sb.datasets.aml()), statistic, B=20, rng=1).estimate


def replicates(scheme, sample=SAMPLE):
    return sb.bootstrap(sample, sb.Survival(8), scheme=scheme, B=20, rng=1).replicates


def coverage(method):
    scenario = sb.study.Scenario(stats.expon(), 9)
    return sb.study.run(scenario, MEDIAN, {"m": method}, N=3, rng=1).limits("m")


# For each class: arguments in their released order, and a use of the object that gives numbers.
CONSTRUCTORS = {
    "KaplanMeier": ([SAMPLE], lambda fit: fit.sf([10, 30])),
    "ParametricFit": ([SAMPLE, "weibull"], lambda fit: fit.sf([10, 30])),
    "current_status.SMLE": ([STATUS, 4.0, 13.0], lambda fit: fit.cdf([3, 8])),
    "RightCensored": ([TIME, EVENT], survival),
    "LeftCensored": ([TIME, EVENT], survival),
    "CurrentStatus": ([TIME, EVENT], survival),
    "IntervalCensored": ([TIME, [2, 3, 5, 6]], survival),
    "Batch": (
        [[TIME], EVENT],
        lambda batch: sb.bootstrap_batch(batch, sb.Survival(2), B=20, rng=1).standard_error,
    ),
    "Interval": ([1.0, 2.0, 0.9, "percentile"], list),
    "Survival": ([10], value),
    "Quantile": ([0.3], value),
    "RestrictedMean": ([30], value),
    "Moment": ([2], value),
    "TrimmedMean": ([0.1], value),
    "Difference": ([MEDIAN], contrast),
    "Ratio": ([MEDIAN], contrast),
    "Parametric": (["weibull"], replicates),
    "study.Scenario": ([stats.expon(), 9], lambda scenario: scenario.draw(1, 1)[0].time),
    "study.Bootstrap": (["bayesian", "basic"], coverage),
    "study.Exact": (["reid", "percentile"], coverage),
}


@pytest.mark.parametrize("name", CONSTRUCTORS)
def test_released_constructors_work_by_position_and_by_keyword(name):
    arguments, use = CONSTRUCTORS[name]
    names = [text.split()[0] for text in RELEASES["c250561"]["signatures"][name]]
    build = attrgetter(name)(sb)
    by_position = np.array(use(build(*arguments)), float)
    assert not np.isnan(by_position).any()
    assert_array_equal(use(build(**dict(zip(names, arguments, strict=False)))), by_position)


def test_estimators_built_directly_are_those_of_their_functions():
    times = [3, 8, 11]
    assert_allclose(sb.KaplanMeier(SAMPLE).sf(times), [1, 8 / 12, 8 / 12])
    assert_array_equal(
        sb.ParametricFit(SAMPLE, "weibull").sf(times),
        sb.fit_parametric(SAMPLE, "weibull").sf(times),
    )
    assert_array_equal(
        sb.current_status.SMLE(STATUS, 4.0).cdf(times),
        sb.current_status.smle(STATUS, bandwidth=4.0).cdf(times),
    )


def test_compare_takes_its_released_options():
    a, b = sb.datasets.aml()
    options = {"times": [10], "tau": 30, "confidence_level": 0.9, "B": 99, "progress": False}
    report = sb.compare(a=a, b=b, rng=1, **options)
    assert {row["group"] for row in report.rows} >= {"a", "b", "a - b"}


def test_a_smoothed_distribution_is_built_from_its_table():
    sample = sb.datasets.bartholomew()
    made = sb.m_function(sample)
    table = np.array([made.left, made.right, made.mass, made.from_censoring])
    assert sb.SmoothedDistribution(sample=sample, table=table).sf(22) == made.sf(22)


def test_a_report_is_built_from_rows():
    arms = sb.datasets.aml()._asdict()
    fields = "group", "statistic", "estimate", "low", "high", "pvalue", "method", "caveat"
    fields += "low_extrapolated", "high_extrapolated"
    made = sb.compare(arms, times=26, rng=1).rows
    rows = [{name: row[name] for name in fields} for row in made if row["kind"] != "quantile"]
    report = sb.Report(groups=arms, rows=rows, level=0.9, seed=7)
    assert (report.rows, report.seed, report.to_dict()["confidence_level"]) == (rows, 7, 0.9)
    assert "0.400 (0.147 to 1.092)" in repr(report)
    assert "maintained - control" in sb.Report(arms, rows, 0.9, 7).to_html()
