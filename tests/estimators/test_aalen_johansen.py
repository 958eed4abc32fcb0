import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import survboot as sb
from survboot.estimators.influence import Influence

pytestmark = pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
R = json.loads((Path(__file__).parents[1] / "data/causes.json").read_text())
TIED = {name: np.array(column) for name, column in R["tied"]["data"].items()}


def by_definition(time, cause, mass, t, wanted, entry=None):
    """The incidence and the time lost, in the arithmetic of `mass`."""
    alive, incidence, lost = 1, 0, 0
    for now in sorted({x for x in time if x <= t}):
        here = [i for i, x in enumerate(time) if x >= now and (entry is None or entry[i] < now)]
        if at_risk := sum(mass[i] for i in here):
            ending = [i for i in here if time[i] == now and cause[i]]
            rise = alive * sum(mass[i] for i in ending if cause[i] == wanted) / at_risk
            incidence, lost = incidence + rise, lost + rise * (t - now)
            alive *= 1 - sum(mass[i] for i in ending) / at_risk
    return np.array([incidence, lost])


@st.composite
def studies(draw, causes=(0, 1, 2, 3)):
    n = draw(st.integers(1, 40))

    def column(low, high):
        return np.array(draw(st.lists(st.integers(low, high), min_size=n, max_size=n)))

    time, options = column(1, 9), {}
    if draw(st.booleans()):
        options["entry"] = np.maximum(time - column(1, 12), 0)
    if draw(st.booleans()):
        options["weights"] = np.append(1, column(0, 5)[1:])
    if draw(st.booleans()):
        options["cluster"] = column(0, 6)
    return time, np.array(causes)[column(0, len(causes) - 1)], options


def test_ties_of_every_kind_on_paper():
    # 8 at risk at 1: one of each cause, and a censoring. 5 at 2: cause 1. 4 at 3: a censoring.
    # 3 at 4: two of cause 2 and one of cause 1. So S is 3/4, 3/5 and 0.
    fit = sb.aalen_johansen(sb.CompetingRisks([1, 1, 1, 2, 3, 4, 4, 4], [1, 2, 0, 1, 0, 2, 2, 1]))
    assert_allclose(fit.cif([0.5, 1, 2, 4], 1), [0, 1 / 8, 11 / 40, 19 / 40])
    assert_allclose(fit.cif([1, 3.9, 4], 2), [1 / 8, 1 / 8, 21 / 40])
    assert fit.time_lost(5, 1) == pytest.approx(4 / 8 + 3 * 3 / 20 + 1 / 5)
    # F(2) = a + (1 - a - b) h, with (a, b) multinomial shares of 8 and h a binomial one of 5.
    first = (16 / 25 * 7 / 64 + 1 / 25 * 7 / 64 + 2 * 4 / 25 / 64) / 8
    assert_allclose(fit.variance([1, 2], 1), [7 / 512, first + 9 / 16 * 4 / 125])
    assert fit.variance(4, 1) == pytest.approx(fit.variance(4, 2))
    assert fit.at_risk.tolist() == [8, 5, 4, 3]


@given(studies(), st.integers(0, 10))
def test_estimates_are_those_of_exact_fractions(study, t):
    time, cause, options = study
    fit = sb.aalen_johansen(sb.CompetingRisks(time, cause, causes=[1, 2, 3], **options))
    mass = [Fraction(int(w)) for w in options.get("weights", np.ones(len(time)))]
    for k in fit.causes:
        exact = by_definition(time.tolist(), cause, mass, t, k, options.get("entry"))
        assert_allclose([fit.cif(t, k), fit.time_lost(t, k)], exact.astype(float), atol=1e-13)
    assert fit.sf(t) + sum(fit.cif(t, k) for k in fit.causes) == pytest.approx(1)


@given(studies(), st.integers(1, 10))
def test_influence_and_variances_are_derivatives_in_the_weights(study, t):
    time, cause, options = study
    sample = sb.CompetingRisks(time, cause, causes=[1, 2, 3], **options)
    mass, entry = options.get("weights", np.ones(len(time))), options.get("entry")
    steps = mass * (1 + 1e-20j * np.eye(len(time)))
    slopes = np.array([by_definition(time, cause, m, t, 2, entry).imag for m in steps]) * 1e20
    units = options.get("cluster", np.arange(len(time)))
    variances = [np.sum(np.bincount(units, slope) ** 2) for slope in slopes.T]
    fit = sb.aalen_johansen(sample)
    assert_allclose([fit.variance(t, 2), fit.time_lost_variance(t, 2)], variances, atol=1e-11)
    assert fit.variance([t] * 50, 2)[0] == pytest.approx(variances[0], abs=1e-11)
    curve = Influence(sample._data)
    for statistic, slope in zip([sb.Incidence(t, 2), sb.TimeLost(t, 2)], slopes.T, strict=True):
        found = sample._data.per_subject(statistic._influence([curve])[0])
        assert_allclose(found, slope[sample.index], atol=1e-11)


@given(studies(causes=(0, 1)))
def test_one_cause_is_one_minus_kaplan_meier(study):
    time, cause, options = study
    fit = sb.aalen_johansen(sb.CompetingRisks(time, cause, **options))
    km = sb.kaplan_meier(sb.RightCensored(time, cause, **options))
    t = np.arange(11.0)
    assert_allclose(fit.cif(t, 1), km.cdf(t), atol=1e-13)
    assert_allclose(fit.variance(t, 1), km.variance(t), atol=1e-13)
    assert_allclose(fit.time_lost(t, 1), t - km.restricted_mean(t), atol=1e-12)
    assert_allclose(fit.time_lost_variance(t, 1), km.restricted_mean_variance(t), atol=1e-11)
    assert_allclose(tuple(fit.cif_interval(t, 1)), 1 - np.array(km.sf_interval(t))[::-1], atol=1e-7)
    mirrored = t - np.array(km.restricted_mean_interval(t))[::-1]
    assert_allclose(tuple(fit.time_lost_interval(t, 1)), mirrored, atol=1e-6)


def assert_as_in_r(sample, times, answers):
    fit = sb.aalen_johansen(sample)
    for k, r in zip(fit.causes, answers, strict=True):
        assert_allclose(fit.cif(times, k), r["cif"], rtol=1e-10)
        assert_allclose(np.sqrt(fit.variance(times, k)), r["error"], rtol=1e-10)
        assert fit.time_lost(times[-1], k) == pytest.approx(r["lost"], rel=1e-10)
        error = fit.time_lost_variance(times[-1], k) ** 0.5
        assert error == pytest.approx(r["lost_error"], rel=1e-10)
        known = np.array(r["cif"]) > 0  # R has no limits at 0
        limits = np.array([r["low"], r["high"]], object)[:, known].astype(float)
        ours = np.array(fit.cif_interval(times, k, complement=False))
        assert_allclose(ours[:, known], limits, rtol=1e-10)


def assert_tests_as_in_r(time, cause, group, strata, answers):
    arms = [
        sb.CompetingRisks(time[own], cause[own], strata=strata[own])
        for own in np.unique(group)[:, None] == group
    ]
    ways = {
        "plain": {"stratified": False},
        "stratified": {},
        "rho": {"stratified": False, "rho": 1},
    }
    for name, options in ways.items():
        for k, (statistic, pvalue, df) in enumerate(answers[name], 1):
            test = sb.gray_test(arms, k, **options)
            assert (test.statistic, test.pvalue) == pytest.approx((statistic, pvalue), rel=1e-9)
            assert test.df == df


@pytest.mark.parametrize("design", ["plain", "entry", "weights"])
def test_tied_data_as_in_survfit(design):
    options = {"entry": {"entry": TIED["entry"]}, "weights": {"weights": TIED["weight"]}}
    sample = sb.CompetingRisks(TIED["time"], TIED["cause"], **options.get(design, {}))
    assert_as_in_r(sample, R["tied"]["times"], R["tied"][design])


def test_tied_data_as_in_cuminc():
    columns = (TIED[name] for name in ("time", "cause", "group", "stratum"))
    assert_tests_as_in_r(*columns, R["tied"]["tests"])


def test_mgus2_as_in_r(shared):
    d = shared("mgus2")
    time = np.where(d["pstat"] == 1, d["ptime"], d["futime"])
    cause = np.where(d["pstat"] == 1, 1, 2 * d["death"])
    assert_as_in_r(sb.CompetingRisks(time, cause), R["mgus2"]["times"], R["mgus2"]["plain"])
    assert_tests_as_in_r(time, cause, d["sex"], d["age"] >= 70, R["mgus2"]["tests"])


def test_colon_as_in_r(shared):
    colon = shared("colon")
    d, death = colon[colon["etype"] == 1], colon[colon["etype"] == 2]
    cause = np.where(d["status"] == 1, 1, 2 * death["status"])
    assert_as_in_r(sb.CompetingRisks(d["time"], cause), R["colon"]["times"], R["colon"]["plain"])
    assert_tests_as_in_r(d["time"], cause, d["rx"], d["node4"], R["colon"]["tests"])


def test_grays_test_on_paper():
    # One time, at which 3 of 4 and 1 of 4 have the cause. The score is 3 - 2, and each sample adds
    # (4 * 4 / 8)^2 (1/2) / 4 (1 - 3/7) to its variance: the hypergeometric 4/7 in all.
    a, b = (sb.CompetingRisks([1, 2], [1, 0], counts=[x, 4 - x]) for x in (3, 1))
    test = sb.gray_test({"a": a, "b": b}, 1)
    assert (test.statistic, test.df) == (pytest.approx(7 / 4), 1)
    assert "unreliable" in test.notes[0]


def test_grays_test_takes_a_cause_that_one_sample_lacks_and_idle_options():
    a, b = sb.CompetingRisks([1, 2, 3, 4], [3, 1, 3, 0]), ([1, 2, 5, 6], [1, 2, 2, 0])
    declared = sb.gray_test([a, sb.CompetingRisks(*b, causes=[3, 2, 1])], 3)
    assert sb.gray_test([a, sb.CompetingRisks(*b)], 3) == declared
    idle = sb.CompetingRisks([*b[0], 2], [*b[1], 3], weights=[2, 2, 2, 2, 0], entry=[0] * 5)
    assert sb.gray_test([a, idle], 3) == declared


def test_grays_test_refuses_what_it_cannot_do():
    a = sb.CompetingRisks([1, 2, 3], [1, 2, 0], causes=[1, 2, 3])
    for option in "entry", "weights", "cluster":
        b = sb.CompetingRisks([3, 4, 5], [1, 2, 0], **{option: [1, 2, 2]})
        with pytest.raises(ValueError, match="does not take delayed entry, weights or clusters"):
            sb.gray_test([a, b], 1)
    with pytest.raises(ValueError, match="no sample has an event of cause 3"):
        sb.gray_test([a, a], 3)
    with pytest.raises(ValueError, match="cause 4 is not among"):
        sb.gray_test([a, a], 4)
    with pytest.raises(TypeError, match="must be a CompetingRisks sample"):
        sb.gray_test([a, a.as_right_censored()], 1)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("weights", [None, TIED["weight"]])
def test_the_unit_of_time_is_irrelevant(unit, weights):
    fits = [
        sb.aalen_johansen(sb.CompetingRisks(TIED["time"] * u, TIED["cause"], weights=weights))
        for u in (1, unit)
    ]
    scaled = np.array(fits[1].time_lost_interval(9 * unit, 1)) / unit
    assert_allclose(scaled, tuple(fits[0].time_lost_interval(9, 1)))


def test_past_follow_up_is_warned_of_and_marked():
    fit = sb.aalen_johansen(sb.CompetingRisks([1, 2, 3], [1, 2, 0]))
    with pytest.warns(sb.ExtrapolationWarning, match="past the end of follow-up at 3"):
        assert fit.cif_interval([3, 4], 1).extrapolated.tolist() == [False, True]


def test_the_table_holds_each_cause_at_the_level_asked():
    sample = sb.CompetingRisks([1, 2, 2, 3, 4], ["b", "a", "b", "-", "a"], censored="-")
    fit = sb.aalen_johansen(sample)
    table = fit.to_frame(confidence_level=0.8, transform="linear")
    rows = table[table.cause == "b"]
    assert rows.events.tolist() == [1, 1, 0, 0]
    assert_allclose(rows.incidence, [0.2, 0.4, 0.4, 0.4])
    limits = fit.cif_interval(fit.time, "b", 0.8, transform="linear")
    assert_allclose([rows.low, rows.high], tuple(limits))
    assert json.loads(json.dumps(fit.to_dict(0.8)))["confidence_level"] == 0.8
    assert repr(fit) == "<AalenJohansen: 5 subjects, 4 events; incidence at 4: a 0.6, b 0.4>"
