"""`confidence_interval` gives what a report prints, and says when it has only Efron's interval."""

import math
import pickle

import numpy as np
import pytest
from naive import quiet, random_sample
from numpy.testing import assert_allclose

import survboot as sb
from survboot.statistics.base import Values
from survboot.statistics.curve import AtTimes

R, AML = sb.RightCensored, sb.datasets.aml()
SIMULATION = {"B": 199, "rng": 1}


def sample_of(kind, seed):
    rng = np.random.default_rng(seed)
    time, flag = rng.exponential(size=40).round(2) + 0.01, rng.random(40) < 0.7
    designs = {
        "plain": {},
        "weights": {"weights": rng.uniform(1, 3, 40)},
        "entry": {"entry": time * rng.random(40) * (rng.random(40) < 0.4)},
        "pairs": {"cluster": np.arange(40) % 20},
        "strata": {"strata": np.arange(40) % 2},
    }
    if kind in designs:
        return R(time, flag, **designs[kind])
    if kind == "causes":
        return sb.CompetingRisks(time, flag * rng.integers(1, 3, 40))
    if kind == "interval":
        return sb.IntervalCensored(np.floor(2 * time) / 2, np.floor(2 * time) / 2 + 0.5)
    return (sb.LeftCensored if kind == "left" else sb.CurrentStatus)(time, flag)


def statistic_of(row, family):
    """The statistic of a report's row, or None for a test or a description."""
    at, cause = row["at"], row["cause"] and int(row["cause"])
    if row["kind"] == "shift":
        return sb.ParkPark()
    if row["kind"] == "hazard ratio" and cause is None:
        return sb.HazardRatio()
    make = {
        "quantile": sb.Quantile,
        "survival": sb.Survival,
        "restricted mean": sb.RestrictedMean,
        "restricted mean ratio": sb.RestrictedMean,
        "incidence": lambda t: sb.Incidence(t, cause),
        "time lost": lambda t: sb.TimeLost(t, cause),
    }.get(row["kind"])
    if make is None:
        return None
    statistic = sb.Fitted(family, make(at)) if family else make(at)
    if row["reference"] is None:
        return statistic
    return sb.Ratio(statistic) if "ratio" in row["kind"] else sb.Difference(statistic)


CASES = [
    *(
        (kind, method, None)
        for kind in ("plain", "weights", "entry", "pairs", "causes")
        for method in ("recommended", "classical", "efron")
    ),
    *((kind, method, None) for kind in ("left", "interval") for method in ("recommended", "efron")),
    ("status", "recommended", None),
    ("plain", "recommended", "weibull"),
    ("interval", "classical", "weibull"),
    ("plain", "efron", "weibull"),
]


@pytest.mark.parametrize(("kind", "method", "family"), CASES)
def test_each_row_of_a_report_is_the_public_call(kind, method, family):
    arms = {"a": sample_of(kind, 1), "b": sample_of(kind, 2)}
    plan = {"times": 0.7, "tau": None if kind == "status" else 1.5, "family": family}
    report, checked = sb.compare(arms, method=method, **plan, **SIMULATION), 0
    for row in report.rows:
        if (statistic := statistic_of(row, family)) is not None:
            data = [arms[name] for name in (row["arm"], row["reference"]) if name]
            found = sb.confidence_interval(data, statistic, method=method, **SIMULATION)
            for name in "estimate", "low", "high", "pvalue":
                assert_allclose(getattr(found, name), row[name], rtol=1e-12)
            assert (found.method, found.unreliable) == (row["method"], row["unreliable"])
            assert len(found.notes) == len(list(filter(None, row["caveat"].split("; "))))
            checked += 1
    assert checked >= 12


def test_a_hazard_ratio_is_stratified_if_the_samples_are():
    arms = sample_of("strata", 1), sample_of("strata", 2)
    (row,) = (r for r in sb.compare(arms).rows if r["kind"] == "stratified hazard ratio")
    assert sb.confidence_interval(arms, sb.HazardRatio()) == (row["low"], row["high"])
    mixed = sb.compare(arms[0], sample_of("plain", 2)).rows[-1]
    assert "nothing is stratified" in mixed["caveat"]


@quiet
@pytest.mark.parametrize("method", ["recommended", "classical", "efron"])
@pytest.mark.parametrize("statistic", [sb.TrimmedMean(0.25), sb.Mean(), lambda s: s.time.std()])
def test_a_statistic_without_a_method_gets_efrons_interval_and_says_so(statistic, method):
    found = sb.confidence_interval(AML.control, statistic, method=method, **SIMULATION)
    assert found == sb.bootstrap(AML.control, statistic, **SIMULATION).confidence_interval()
    assert (found.method, found.seed) == ("percentile bootstrap", 1)
    assert any("Efron's" in note for note in found.notes) == (method != "efron")
    assert math.isnan(found.pvalue)


def test_a_list_mixes_methods_and_keeps_each_numbers_own():
    parts = [sb.Survival([10, 30]), sb.TrimmedMean(0.25)]
    found = sb.confidence_interval(AML.control, parts, **SIMULATION)
    alone = [sb.Survival(10), sb.Survival(30), parts[1]]
    expected = [tuple(sb.confidence_interval(AML.control, s, **SIMULATION)) for s in alone]
    assert_allclose(np.transpose(tuple(found)), expected)
    assert found.method == "beta product and percentile bootstrap"
    assert len(found.to_frame()) == 3


@pytest.mark.parametrize("method", ["recommended", "classical", "efron"])
@pytest.mark.parametrize(
    "statistic", [sb.Survival(0.7), sb.RestrictedMean(1), sb.Fitted("gamma", sb.Quantile(0.5))]
)
def test_a_one_sample_pvalue_is_the_level_of_its_limit(statistic, method):
    sample, options = random_sample(60), {"method": method, "B": 9999, "rng": 1}
    for null in sb.confidence_interval(sample, statistic, 0.9, **options):
        found = sb.confidence_interval(sample, statistic, null_value=null, **options)
        # A limit of 9,999 replicates is at the level to within a few of them.
        assert found.pvalue == pytest.approx(0.1, abs=2e-3 if method == "efron" else 1e-6)


def test_nothing_simulated_has_no_seed():
    found = sb.confidence_interval(AML, sb.Ratio(sb.Survival(20)))
    assert found.seed is None
    assert found.pvalue == sb.confidence_interval(AML, sb.Difference(sb.Survival(20))).pvalue
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


class Drop(AtTimes):
    """S at the first time less S at the second; it declares nothing of itself."""

    _kind = sb.Survival._kind

    def __init__(self, first, second):
        super().__init__("t", sb.Survival([first, second])._points)

    def _components(self, data):
        return [super()._components(data)[0]._replace(in_array=False)]

    def _split(self, data):
        return [self]

    def _values(self, answers):
        return Values(-np.diff(answers[0].take()[0], axis=0))


def test_what_a_statistic_has_not_declared_is_not_assumed():
    visits = sb.IntervalCensored([0, 6, 12], [6, 12, np.inf], counts=[30, 20, 50])
    for call in sb.bootstrap, sb.confidence_interval:
        with pytest.raises(ValueError, match="has not declared"):
            call(visits, Drop(3, 9))
    found = sb.confidence_interval(AML.control, Drop(10, 30), method="classical", **SIMULATION)
    assert found.estimate == pytest.approx(2 / 3 - 7 / 24)
    assert found.method == "percentile bootstrap"


def test_limits_that_differ_have_different_names():
    late = sample_of("entry", 3)
    ours = sb.confidence_interval(late, sb.Survival(0.7))
    assert ours.method != sb.confidence_interval(AML.control, sb.Survival(9)).method
    causes = sample_of("causes", 1)
    curve = sb.aalen_johansen(causes)
    classical = sb.confidence_interval(causes, sb.Incidence(0.7, 1), method="classical")
    for other in curve.cif_interval(0.7, 1), curve.cif_interval(0.7, 1, complement=False):
        assert (other == classical) == (other.method == classical.method)


@pytest.mark.parametrize("is_ratio", [False, True])
def test_both_routes_give_a_clustered_wald_comparison(is_ratio):
    arms = sample_of("pairs", 1), sample_of("pairs", 2)
    call, form = sb.two_sample.restricted_mean_difference_interval, sb.Difference
    if is_ratio:
        call, form = sb.two_sample.restricted_mean_ratio_interval, sb.Ratio
    found = sb.confidence_interval(arms, form(sb.RestrictedMean([1, 2])), method="classical")
    expected = call(*arms, [1, 2])
    assert_allclose([*found, found.pvalue], [*expected, expected.pvalue])


@pytest.mark.parametrize("method", ["recommended", "classical"])
def test_limits_hold_an_interpolated_estimate(method):
    arms = [R([first] * 2 + [10] * 30 + [11] * 2, [1] * 34) for first in (1, 9)]
    for row in sb.compare(arms, rule="linear", method=method).rows:
        assert not row["estimate"] < row["low"]
        assert not row["estimate"] > row["high"]


def test_reports_take_rows_of_the_users_own():
    own = {"trimmed": sb.TrimmedMean(0.25), "risk ratio": sb.Ratio(sb.Survival(20))}
    report = sb.compare(AML, statistics=own, margin={"risk ratio": 0.5}, **SIMULATION)
    rows = [row for row in report.rows if row["statistic"] in own]
    data = AML[:1], AML[1:], AML, AML
    statistics = own["trimmed"], own["trimmed"], sb.Difference(own["trimmed"]), own["risk ratio"]
    for row, samples, statistic in zip(rows, data, statistics, strict=True):
        assert sb.confidence_interval(samples, statistic, **SIMULATION) == (row["low"], row["high"])
    assert [row["kind"] for row in rows] == ["statistic"] * 3 + ["ratio"]
    assert "risk ratio above margin 0.5" in repr(pickle.loads(pickle.dumps(report)))
    twins = sb.summarize(AML.control, statistics=[lambda s: s.time.max(), lambda s: s.time.min()])
    found = {row["statistic"]: row["estimate"] for row in twins.rows if row["kind"] == "statistic"}
    assert found == {"<lambda>": 45, "<lambda> (2)": 5}


@pytest.mark.parametrize(
    ("data", "statistic", "options", "message"),
    [
        (AML, sb.Survival(3), {}, "Difference"),
        (AML, sb.HazardRatio(), {"null_value": 0}, "above 0"),
        (AML, sb.HazardRatio(), {"null_value": [1, 2]}, "null_value must be a number"),
        (AML.control, sb.Survival(3), {"method": "bca"}, "'recommended'"),
        (sample_of("left", 1), sb.Survival(3), {"method": "classical"}, "LeftCensored"),
    ],
)
def test_refusals_name_their_cause(data, statistic, options, message):
    with pytest.raises(ValueError, match=message):
        sb.confidence_interval(data, statistic, **options)


def test_a_null_value_that_the_statistic_cannot_take_is_refused():
    with pytest.raises(ValueError, match="from 0 to 1; got 50"):
        sb.confidence_interval(AML.control, sb.Survival(20), null_value=50)


@pytest.mark.parametrize("call", [sb.confidence_interval, sb.bootstrap, sb.exact_bootstrap])
def test_a_dict_of_groups_is_told_to_become_a_tuple(call):
    groups = sb.datasets.aml()._asdict()
    with pytest.raises(TypeError, match=r"a tuple of samples; got dict.*from_frame"):
        call(groups, sb.Difference(sb.Survival(20)))
