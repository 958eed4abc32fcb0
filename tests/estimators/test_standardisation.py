"""The refitted Cox model and its standardised curves, against R and a twin that loops."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb
from survboot.estimators.cohort import Cohort
from survboot.estimators.cox_refits import CoxRefits
from survboot.estimators.curves import Kind, Query, Weighing
from survboot.estimators.standardisation import CoxStandardisation

pytestmark = pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")
R = json.loads((Path(__file__).parents[1] / "data/standardised.json").read_text())


class Study:
    """Columns of subjects, as the product's samples and as the twin's arrays."""

    def __init__(self, time, event, arm, x, **options):
        self.time, self.event, self.arm = np.asarray(time, float), np.asarray(event, bool), arm
        self.x, self.options = np.asarray(x, float).reshape(len(arm), -1), options
        self.members = [np.flatnonzero(arm == each) for each in np.unique(arm)]
        self.samples = tuple(
            sb.RightCensored(
                self.time[rows],
                self.event[rows],
                covariates=self.x[rows],
                **{name: column[rows] for name, column in options.items()},
            )
            for rows in self.members
        )

    def model(self, ties="efron", proportional=True):
        cohort = Cohort([sample._data.table for sample in self.samples])
        return CoxStandardisation(cohort, ties, proportional)

    def weighings(self, counts):
        tables = [sample._data.table for sample in self.samples]
        counts = np.atleast_2d(counts).astype(float)
        return [
            Weighing(table.unpooled, counts[:, rows[table.origin.members]], True)
            for table, rows in zip(tables, self.members, strict=True)
        ]

    def twin(self, masses, times, subjects=None, ties="efron", proportional=True):
        """Coefficients by Newton's method, and survival shaped (arms, times)."""
        arms, n = len(self.members), len(self.arm)
        w = masses * self.options.get("weights", 1.0)
        subjects = np.where(w > 0, masses if subjects is None else subjects, 0)
        entry = self.options.get("entry", np.full(n, -1))
        stratum = self.options.get("strata", np.zeros(n, int))

        def as_if(arm):
            if not proportional:
                return self.x, stratum * arms + arm
            return np.hstack([np.eye(arms)[arm, 1:], self.x]), stratum

        x, baseline = as_if(self.arm)
        dies = self.event & (w > 0)
        beta = np.zeros(x.shape[1])
        for _ in range(60):
            risk, steps = w * np.exp(x @ beta), []
            score, information = (w * dies) @ x, np.zeros((len(beta), len(beta)))
            for group, t in sorted(set(zip(baseline[dies], self.time[dies], strict=True))):
                present = (baseline == group) & (entry < t) & (self.time >= t)
                dying = present & dies & (self.time == t)
                d = round(subjects[dying].sum())
                gone = np.arange(d)[:, None] / d if ties == "efron" else np.zeros((d, 1))
                shares = risk * (present - gone * dying)
                totals, weight = shares.sum(axis=1), w[dying].sum() / d
                shares /= totals[:, None]
                means = shares @ x
                score = score - weight * means.sum(axis=0)
                information += weight * ((x.T * shares.sum(axis=0)) @ x - means.T @ means)
                steps.append((group, t, weight * np.sum(1 / totals)))
            step = np.linalg.lstsq(information, score, rcond=1e-13)[0]
            if step @ score < 1e-15:
                break
            beta += step / max(1, np.ptp(x[w > 0] @ step) / 5)
        groups, at, hazards = np.array(steps).T
        survival = []
        for arm in range(arms):
            x, baseline = as_if(np.full(n, arm))
            met = ((baseline[:, None] == groups) * hazards) @ (at[:, None] <= times)
            survival.append(w @ np.exp(-met * np.exp(x @ beta)[:, None]) / w.sum())
        return beta, np.array(survival)


def simulated(seed, n=60, arms=2, effect=0.7, grid=None, options=()):
    rng = np.random.default_rng(seed)
    arm, x = np.arange(n) % arms, rng.normal(size=(n, 2))
    lifetime = rng.exponential(np.exp(-effect * x[:, 0] - 0.3 * arm))
    time = lifetime if grid is None else np.ceil(np.minimum(lifetime, 3) / grid) * grid
    columns = {
        "entry": time * rng.uniform(0, 0.8, n) * rng.integers(2, size=n),
        "weights": rng.uniform(0.2, 3, n),
        "strata": np.arange(n) // arms % 2,
        "counts": rng.integers(1, 40, n),
    }
    return Study(time, rng.random(n) < 0.8, arm, x, **{name: columns[name] for name in options})


def survival_of(refit, times):
    """Shaped (resamples, arms, times)."""
    query = Query(Kind.SURVIVAL, np.asarray(times, float))
    return np.stack([curves.read([query])[0][0].T for curves in refit.curves], axis=1)


def test_gbsg_has_the_values_of_r(shared):
    gbsg = shared("gbsg")
    columns = [gbsg[name] for name in ("age", "meno", "size", "nodes", "pgr")]
    x = np.column_stack([*columns, gbsg["grade"] == 2, gbsg["grade"] == 3])
    study = Study(gbsg["rfstime"], gbsg["status"], 1 - gbsg["hormon"], x)
    statistics = [sb.HazardRatio(), sb.Survival(1825), sb.RestrictedMean(1825)]
    found = sb.bootstrap(study.samples, sb.Adjusted(statistics, by="cox"), B=8, rng=1).estimate
    assert_allclose(found, [0.7092808, 0.553508, 0.4463452, 1394.9101, 1271.8354], rtol=2e-7)


@pytest.mark.parametrize("case", [name for name in R if name != "counts"])
def test_a_resample_of_three_arms_has_the_values_of_r(shared, case):
    colon = shared("colon")
    colon = colon[colon["etype"] == 2]
    labels = np.char.strip(colon["rx"], '"')
    arm = (labels == "Lev") + 2 * (labels == "Lev+5FU")
    time, options = colon["time"], {}
    if case in ("entry", "everything"):
        options["entry"] = np.floor(time * (colon["id"] % 5) / 8)
    if case in ("strata", "everything"):
        options["strata"] = colon["sex"]
    if case in ("weights", "everything"):
        options["weights"] = colon["age"] / 61
    if case in ("ties", "breslow", "everything"):
        time = np.ceil(time / 180) * 180
    x = np.column_stack([colon["age"], colon["node4"], colon["extent"][:, None] == [2, 3, 4]])
    study = Study(time, colon["status"], arm, x, **options)
    model = study.model(
        "breslow" if case == "breslow" else "efron", case not in ("by_arm", "everything")
    )
    weighings = study.weighings(R["counts"])
    survival = survival_of(model.refit(weighings), [400, 1825])[0]
    assert_allclose(survival, R[case]["survival"], atol=1e-7)
    coefficients = CoxRefits(model.design).coefficients(weighings)[:, 0]
    expected = np.roll(list(R[case]["coefficients"].values()), len(model.design.arms))
    assert_allclose(coefficients, expected, atol=2e-6)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    arms=st.integers(2, 3),
    grid=st.sampled_from([None, 0.25]),
    options=st.sets(st.sampled_from(["entry", "weights", "strata", "counts"])),
    scheme=st.sampled_from(["efron", "bayesian"]),
    ties=st.sampled_from(["efron", "breslow"]),
    proportional=st.booleans(),
)
def test_replicates_are_the_twins(seed, arms, grid, options, scheme, ties, proportional):
    study, times = simulated(seed, 72, arms, grid=grid, options=options), np.array([0.3, 1, 2])
    statistic = sb.Adjusted(sb.Survival(times), by="cox", ties=ties, proportional=proportional)
    run = {"scheme": scheme, "B": 2, "rng": seed}
    replicates = sb.bootstrap(study.samples, statistic, **run).replicates
    masses = np.empty((2, len(study.arm)))
    masses[:, np.concatenate(study.members)] = np.hstack(
        next(sb.resample_counts(study.samples, **run))
    )
    own = study.options.get("counts", np.ones(len(study.arm))) if scheme == "bayesian" else None
    for found, mass in zip(replicates.T, masses, strict=True):
        assert_allclose(
            found, study.twin(mass, times, own, ties, proportional)[1].ravel(), atol=1e-6
        )


@pytest.mark.parametrize("effect", [0.1, 3, 12])
def test_interpolation_holds_however_the_risks_are_spread(effect):
    study = simulated(1, 150, effect=effect)
    times, ones = np.sort(study.time), np.ones(150)
    found = survival_of(study.model().refit(study.weighings(ones)), times)[0]
    assert_allclose(found, study.twin(ones, times)[1], atol=1e-8)


def test_quantiles_and_areas_are_those_of_the_curve():
    study = simulated(2)
    times = np.sort(study.time)
    curve = study.twin(np.ones(60), times)[1][0]
    statistics = [
        sb.Quantile(0.4),
        sb.Quantile(0.4, rule="midpoint"),
        sb.Quantile(0.4, rule="linear"),
        sb.Quantile(1 - curve[-1] / 2),
        sb.RestrictedMean(times[-1]),
    ]
    falls = np.diff(curve, prepend=1) < 0
    quantile, joined = times[curve <= 0.6][0], np.interp(0.4, 1 - curve[falls], times[falls])
    area = np.diff(times, prepend=0) @ np.append(1, curve[:-1])
    found = sb.bootstrap(study.samples, sb.Adjusted(statistics, by="cox", arms=0), B=8).estimate
    assert_allclose(found, [quantile, quantile, joined, np.inf, area], rtol=1e-7)


def with_levels(options=()):
    """Rows 0 to 5 have the first level of a covariate, and rows 6 to 11 its last."""
    study = simulated(3, options=options)
    level = np.ones(60, int)
    level[:6], level[6:12] = 0, 2
    x = np.column_stack([study.x[:, 0], level == 1, level == 2])
    event = study.event.copy()
    event[:12] = np.arange(12) % 3 > 0
    return Study(study.time, event, study.arm, x, **study.options), level


@pytest.mark.parametrize("proportional", [True, False])
@pytest.mark.parametrize(
    ("absent", "unknown"), [(0, [False, True, True]), (2, [False, False, True])]
)
def test_a_level_that_was_not_drawn_costs_only_its_coefficients(absent, unknown, proportional):
    study, level = with_levels()
    counts, times = 1.0 * (level != absent), np.array([0.3, 1])
    model, weighings = study.model(proportional=proportional), study.weighings(counts)
    refit = model.refit(weighings)
    assert not refit.failed[0]
    assert not refit.diverged[0]
    expected = study.twin(counts, times, proportional=proportional)[1]
    assert_allclose(survival_of(refit, times)[0], expected, atol=1e-6)
    assert np.isnan(CoxRefits(model.design).coefficients(weighings)[-3:, 0]).tolist() == unknown


@pytest.mark.parametrize("options", [(), ("entry", "weights")])
@pytest.mark.parametrize(("spared", "limits"), [(0, [np.inf, np.inf]), (2, [0, -np.inf])])
def test_a_level_without_events_gives_the_limiting_curves(spared, limits, options):
    study, level = with_levels(options)
    counts, times = 1.0 * ~((level == spared) & study.event), np.array([0.3, 1])
    model, weighings = study.model(), study.weighings(counts)
    refit = model.refit(weighings)
    assert refit.diverged[0]
    assert not refit.failed[0]
    # In the limit that level never has the event, and the rest are fitted without it.
    beta, rest = study.twin(counts * (level != spared), times)
    share = np.average(level == spared, weights=counts * study.options.get("weights", 1))
    assert_allclose(survival_of(refit, times)[0], share + (1 - share) * rest, atol=1e-6)
    assert refit.log_hazards[1, 0] == pytest.approx(beta[0], abs=1e-5)
    found = CoxRefits(model.design).coefficients(weighings)[-2:, 0]
    assert np.where(np.isinf(found), found, 0).tolist() == limits


@pytest.mark.parametrize("spared", [0, 1, 2])
def test_an_arm_without_events_leaves_the_ratio_of_the_others(spared):
    study = simulated(4, 90, arms=3)
    counts = 1.0 * ~((study.arm == spared) & study.event)
    refit = study.model().refit(study.weighings(counts))
    hazards, (first, second) = refit.log_hazards[:, 0], np.delete(np.arange(3), spared)
    assert refit.diverged[0]
    assert hazards[spared] == -np.inf
    expected = np.append(0, study.twin(counts * (study.arm != spared), np.ones(1))[0])
    assert hazards[first] - hazards[second] == pytest.approx(
        expected[first] - expected[second], abs=1e-5
    )
    assert survival_of(refit, [2])[0, spared, 0] == pytest.approx(1, abs=1e-9)


def test_a_sample_whose_own_fit_diverges_has_a_ratio_of_zero():
    study = simulated(5)
    study = Study(study.time, study.event & (study.arm == 1), study.arm, study.x)
    result = sb.bootstrap(study.samples, sb.Adjusted(sb.HazardRatio(), by="cox"), B=64, rng=1)
    assert result.estimate == 0
    assert result.n_undefined == 64


@pytest.mark.parametrize("proportional", [True, False])
def test_resamples_that_cannot_compare_the_arms_fail(proportional):
    study = simulated(6)
    marker = np.where(np.arange(60) < 10, 1 - study.arm, study.arm)
    study = Study(study.time, study.event, study.arm, np.column_stack([study.x, marker]))
    counts = [study.arm == 0, study.arm == 1, ~study.event, marker == study.arm, np.ones(60)]
    refit = study.model(proportional=proportional).refit(study.weighings(counts))
    assert refit.failed.tolist() == [True, True, True, True, False]
    assert np.isfinite(survival_of(refit, [1])).all()


def test_an_arms_own_baseline_needs_subjects_in_each_stratum():
    study = simulated(7, options=["strata"])
    strata = study.options["strata"]
    counts = [(strata == 0) | (study.arm == 0), strata == 0]
    refit = study.model(proportional=False).refit(study.weighings(counts))
    assert refit.failed.tolist() == [True, False]
    lopsided = Study(study.time, study.event, study.arm, study.x, strata=strata * study.arm)
    with pytest.raises(ValueError, match="every arm needs subjects in every stratum"):
        lopsided.model(proportional=False)


def test_competing_risks_and_samples_without_events_are_refused():
    statistic, x = sb.Adjusted(sb.Survival(2), by="cox"), {"x": [1, 3, 2, 5]}
    causes = sb.CompetingRisks([1, 2, 3, 4], [1, 2, 0, 1], covariates=x)
    with pytest.raises(ValueError, match="use by='weights'"):
        sb.bootstrap((causes, causes), statistic)
    censored = sb.RightCensored([1, 2, 3, 4], [0, 0, 0, 0], covariates=x)
    with pytest.raises(ValueError, match="no events"):
        sb.bootstrap((censored, censored), statistic)


@pytest.mark.parametrize("options", [(), ("entry", "counts", "strata")])
def test_bits_depend_on_neither_path_nor_neighbours(path, options, monkeypatch):
    study = simulated(8, effect=3, grid=0.01, options=options)
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.choice([0.15, 1, 20], (21, 1)), (21, 60))
    model = study.model()

    def numbers(rows):
        refit = model.refit(study.weighings(rows))
        jumps = [curves.jumps for curves in refit.curves]
        return np.column_stack([*jumps, refit.log_hazards.T, refit.failed, refit.diverged])

    together = numbers(counts)
    monkeypatch.setenv("SURVBOOT_SIMD", "portable")
    assert_array_equal(together, np.vstack([numbers(row) for row in counts]))


def test_workers_change_nothing():
    statistic = sb.Adjusted(sb.Difference(sb.RestrictedMean(1)), by="cox")
    run = {"scheme": sb.Efron(pooled=True), "B": 3000, "rng": 1}
    one, three = (sb.bootstrap(simulated(9).samples, statistic, workers=k, **run) for k in (1, 3))
    assert_array_equal(one.replicates, three.replicates)


def test_a_resample_is_flagged_if_newtons_method_finds_no_finite_fit():
    """With so few events, the likelihood is often monotone in several directions at once."""
    seen = set()
    for seed in range(12):
        rng, arm = np.random.default_rng(seed), np.arange(16) % 2
        x = np.column_stack([rng.lognormal(0, 1.5, 16), rng.normal(size=16), np.arange(16) < 5])
        columns = rng.exponential(np.exp(-x[:, 1] - arm)), rng.random(16) < 0.5, arm, x
        study, counts = Study(*columns), 1 + rng.integers(-1, 2, (8, 16))
        refit = study.model().refit(study.weighings(counts))
        for drawn, is_flagged in zip(counts, refit.failed | refit.diverged, strict=True):
            if drawn[:5].any() and drawn[columns[1]].any():
                resample = Study(*(column.repeat(drawn, axis=0) for column in columns))
                assert is_flagged == resample.model().design.solution.diverged.any()
                seen.add(bool(is_flagged))
    assert seen == {False, True}


def test_an_arm_has_no_ratio_if_a_covariate_explains_every_event():
    marked = np.arange(12) < 2
    study = Study([1, 1, *range(2, 12)], marked, np.arange(12) % 2, marked)
    refit = study.model().refit(study.weighings([np.ones(12), np.arange(12) > 0]))
    assert refit.failed.tolist() == [False, True]
