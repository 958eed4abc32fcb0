"""Propensity weights against R, and against a naive fit to each resample."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.special import expit

import survboot as sb

pytestmark = pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")

R = json.loads((Path(__file__).parents[1] / "data/propensity.json").read_text())
TARGETS = "everyone", "treated", "overlap"
POOLED = sb.Efron(pooled=True)


def split(treated, time, event, covariates, kind=sb.RightCensored, **options):
    return tuple(
        kind(
            time[rows],
            event[rows],
            covariates={name: values[rows] for name, values in covariates.items()},
            **{name: values[rows] for name, values in options.items()},
        )
        for rows in (treated, ~treated)
    )


def r_resamples(treated):
    row = np.arange(1, len(treated) + 1)
    counts = np.array([np.ones(len(row)), row**2 % 7 % 4, row**2 % 11 % 3])
    return counts[:, treated], counts[:, ~treated]


@pytest.mark.parametrize("target", TARGETS)
def test_gbsg_agrees_with_glm_survfit_and_coxph(shared, target):
    data = shared("gbsg")
    covariates = {name: data[name] for name in ("age", "meno", "size", "nodes", "pgr")}
    covariates["grade"] = data["grade"].astype(str)
    treated = data["hormon"] == 1
    arms = split(treated, data["rfstime"], data["status"], covariates)
    wanted = [sb.HazardRatio(), sb.Survival(1825), sb.RestrictedMean(1825), sb.Quantile(0.25)]
    adjusted = sb.Adjusted(wanted, by="weights", target=target)
    found = sb.evaluate(arms, adjusted, r_resamples(treated)).T
    assert_allclose(found[0], R["gbsg"][target][0], rtol=1e-10)
    assert_allclose(found, R["gbsg"][target], rtol=1e-6)


@pytest.mark.parametrize("target", TARGETS)
def test_mgus2_incidence_agrees_with_glm_and_survfit(shared, target):
    data = shared("mgus2")
    progressed, treated = data["pstat"] == 1, data["sex"] == "F"
    time = np.where(progressed, data["ptime"], data["futime"])
    cause = np.where(progressed, 1, 2 * data["death"])
    covariates = {name: data[name] for name in ("age", "dxyr")}
    arms = split(treated, time, cause, covariates, sb.CompetingRisks)
    incidence = sb.Adjusted(sb.Incidence(120, cause=1), by="weights", target=target)
    assert_allclose(sb.evaluate(arms, incidence, r_resamples(treated)).T, R["mgus2"][target], 1e-6)


class Study:
    """Confounded and heavily tied data, with the first arm's rows first."""

    def __init__(self, seed, options=(), n=90):
        rng = np.random.default_rng(seed)
        x, site = rng.normal(size=n), rng.choice(["a", "b", "c"], n)
        treated = rng.random(n) < expit(0.8 * x + (site == "b") - 0.3)
        order = np.argsort(~treated, kind="stable")
        x, site, self.treated = x[order], site[order], treated[order]
        self.covariates = {"x": 50 + 10 * x, "site": site}
        self.design = np.column_stack([np.ones(n), x, site == "b", site == "c"])
        self.time = np.ceil(6 * rng.exponential(np.exp(-0.5 * x))) + 1
        self.event = rng.random(n) < 0.8
        cluster = rng.integers(40, size=n)
        every = {
            "entry": np.floor(self.time * rng.random(n) / 3),
            "weights": rng.choice([0, 250, 1000, 3000], n, p=[0.04, 0.32, 0.32, 0.32]),
            "counts": rng.choice(4, n, p=[0.04, 0.32, 0.32, 0.32]),
            "strata": cluster % 2,
            "cluster": cluster,
        }
        self.options = {name: every[name] for name in options}

    @property
    def arms(self):
        return split(self.treated, self.time, self.event, self.covariates, **self.options)

    def certain(self, mass):
        """The subjects whose margin some direction raises while it lowers none, by an LP."""
        signed = (self.design * np.where(self.treated, 1, -1)[:, None])[mass > 0]
        rows, columns = signed.shape
        gains = linprog(
            np.append(np.zeros(columns), -np.ones(rows)),
            np.hstack([-signed, np.eye(rows)]),
            np.zeros(rows),
            bounds=[(None, None)] * columns + [(0, 1)] * rows,
        ).x[columns:]
        certain = np.zeros(len(mass), bool)
        certain[mass > 0] = gains > 0.5
        return certain

    def weights(self, mass, target, certain):
        """By iteratively reweighted least squares, on the subjects whose arm is not certain."""
        design, mass, beta = self.design, mass * ~certain, np.zeros(self.design.shape[1])
        for _ in range(20):
            e = expit(design @ beta)
            information = (design.T * mass * e * (1 - e)) @ design
            beta += np.linalg.lstsq(information, mass * (self.treated - e) @ design, 1e-12)[0]
        e = np.where(mass > 0, expit(design @ beta), 0.5)
        e[certain] = self.treated[certain]
        own = np.where(self.treated, e, 1 - e)
        return {"everyone": 1, "treated": e, "overlap": e * (1 - e)}[target] / own

    def weighted_arms(self, drawn, target, are_counts=True):
        """Plain weighted samples for one resample, and whose arm is certain in it."""
        sampling = self.options.get("weights", 1.0)
        certain = self.certain(drawn * sampling)
        if (certain == (drawn * sampling > 0)).all():
            return None, certain
        weights = sampling * self.weights(drawn * sampling, target, certain)
        counts = drawn if are_counts else self.options.get("counts", np.ones(len(drawn), int))
        if not are_counts:
            weights = weights * drawn / counts.clip(1)
        kept = {name: self.options[name] for name in ("entry", "strata") if name in self.options}
        arms = split(
            self.treated, self.time, self.event, self.covariates, counts=counts, weights=weights,
            **kept,
        )  # fmt: skip
        return arms, certain


def estimate(arms, statistic):
    return sb.bootstrap(arms, statistic, B=2, rng=0).estimate


def drawn_by(arms, **options):
    return np.hstack(next(sb.resample_counts(arms, **options)))


COMPARISONS = [
    sb.HazardRatio(),
    sb.Difference(sb.Survival(5)),
    sb.Difference(sb.RestrictedMean(9)),
    sb.Difference(sb.Quantile(0.37)),
    sb.Difference(sb.Fitted("weibull", sb.Survival(5))),
]


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.sets(st.sampled_from(["entry", "weights", "counts", "strata", "cluster"])),
    st.sampled_from(TARGETS),
    st.sampled_from([sb.Efron(), POOLED, sb.Bayesian()]),
)
def test_replicates_are_those_of_a_naive_fit(seed, options, target, scheme):
    study, run = Study(seed, options), {"scheme": scheme, "B": 3, "rng": seed}
    result = sb.bootstrap(study.arms, sb.Adjusted(COMPARISONS, by="weights", target=target), **run)
    for found, drawn in zip(result.replicates.T, drawn_by(study.arms, **run), strict=True):
        arms, _ = study.weighted_arms(drawn, target, isinstance(scheme, sb.Efron))
        assert_allclose(found, estimate(arms, COMPARISONS), rtol=1e-5, atol=1e-5)


def test_park_park_and_functions_get_the_weighted_subjects():
    def gap(first, second):
        return sb.kaplan_meier(first).sf(5) - sb.kaplan_meier(second).sf(5)

    study, run, wanted = Study(1), {"scheme": POOLED, "B": 4, "rng": 1}, [sb.ParkPark(), gap]
    result = sb.bootstrap(study.arms, sb.Adjusted(wanted, by="weights"), **run)
    for found, drawn in zip(result.replicates.T, drawn_by(study.arms, **run), strict=True):
        arms, _ = study.weighted_arms(drawn, "everyone")
        assert_allclose(found, estimate(arms, wanted), atol=1e-5)


def with_rare_level(rows):
    study = Study(2)
    rare = np.isin(np.arange(len(study.time)), rows)
    study.covariates["rare"] = np.where(rare, "yes", "no")
    study.design = np.column_stack([study.design, rare])
    return study


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("rows", [(0, 89), (0, 1), (88, 89)])
def test_a_rare_level_keeps_its_resamples_and_their_limits(rows, target):
    study, run = with_rare_level(rows), {"scheme": POOLED, "B": 16, "rng": 3}
    gain = sb.Difference(sb.RestrictedMean(9))
    result = sb.bootstrap(study.arms, sb.Adjusted(gain, by="weights", target=target), **run)
    counts, diverged = drawn_by(study.arms, **run), 0
    assert (counts[:, rows].sum(axis=1) == 0).any()
    for found, drawn in zip(result.replicates, counts, strict=True):
        arms, certain = study.weighted_arms(drawn, target)
        diverged += certain.any()
        assert_allclose(found, estimate(arms, gain), atol=1e-5)
    assert result.n_undefined == diverged > 0


def test_complete_separation_and_an_empty_arm_have_no_value():
    study, run = Study(4, n=14), {"scheme": POOLED, "B": 60, "rng": 1}
    gain = sb.Difference(sb.RestrictedMean(2.5))
    result = sb.bootstrap(study.arms, sb.Adjusted(gain, by="weights"), **run)
    counts = drawn_by(study.arms, **run)
    separated = [(study.certain(drawn) == (drawn > 0)).all() for drawn in counts]
    assert 0 < sum(separated) < len(counts)
    assert_array_equal(np.isnan(result.replicates), separated)


def test_bits_depend_on_no_other_lane_nor_on_workers_or_path(path, monkeypatch):
    arms = with_rare_level((0, 89)).arms
    wanted = sb.Adjusted(COMPARISONS[:3], by="weights")
    found = sb.bootstrap(arms, wanted, B=700, rng=1, workers=2).replicates
    monkeypatch.setenv("SURVBOOT_SIMD", "portable")
    assert_array_equal(found, sb.bootstrap(arms, wanted, B=700, rng=1, workers=1).replicates)
    counts = next(sb.resample_counts(arms, B=21, rng=1))
    forward = sb.evaluate(arms, wanted, counts)
    assert_array_equal(
        forward[:, :2:-1], sb.evaluate(arms, wanted, [each[:2:-1] for each in counts])
    )


def test_separation_in_the_data_names_the_covariates_that_cause_it():
    study = Study(5)
    noise = np.random.default_rng(0).normal(size=90)
    study.covariates |= {"dose": study.treated + 9 * noise, "shift": noise}
    with pytest.raises(ValueError, match=r"completely separated by 'dose'(,| and) 'shift':"):
        estimate(study.arms, sb.Adjusted(sb.HazardRatio(), by="weights"))


def test_three_arms_are_refused():
    arms = *Study(6).arms, Study(7).arms[0]
    with pytest.raises(ValueError, match=r"need two arms, but data has 3.*by='cox'.*pairs"):
        estimate(arms, sb.Adjusted(sb.Survival(5), by="weights"))
