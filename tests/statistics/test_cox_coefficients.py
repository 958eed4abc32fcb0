import math
import pickle

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb

N = 90


def columns():
    rng = np.random.default_rng(3)
    x, level = rng.normal(50, 10, N), rng.choice(["a", "b"], N)
    time = np.ceil(rng.exponential(8 * np.exp((50 - x) / 20)))
    return {
        "time": time,
        "event": rng.random(N) < 0.8,
        "x": x,
        "level": level,
        "entry": np.floor(time * rng.random(N) / 2),
        "weights": rng.uniform(0.5, 2, N),
        "strata": np.arange(N) % 2,
        "cluster": np.arange(N) // 2,
    }


def arms_of(d, options=()):
    return {
        label: sb.RightCensored(
            **{name: d[name][start::3] for name in ("time", "event", *options)},
            covariates={name: d[name][start::3] for name in ("x", "level")},
        )
        for start, label in enumerate(["low", "high", "none"])
    }


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("options", [(), ("entry", "weights"), ("cluster",)], ids=str)
def test_each_replicate_is_the_fit_of_its_resample(options, ties):
    arms = arms_of(columns(), options)
    fit = sb.fit_cox(arms, reference="none", ties=ties)
    result = sb.bootstrap(arms, fit.statistic, B=8, rng=1)
    assert (
        list(result.labels) == list(fit.coefficients) == ["arm[low]", "arm[high]", "x", "level[b]"]
    )
    assert_allclose(result.estimate, list(fit.coefficients.values()), rtol=1e-9)

    def by_fit(*samples):
        return list(sb.fit_cox(samples, reference=2, ties=ties).coefficients.values())

    twin = sb.bootstrap(tuple(arms.values()), by_fit, B=8, rng=1)
    errors = np.array(list(fit.standard_errors.values()))[:, None]
    assert_allclose((result.replicates - twin.replicates) / errors, 0, atol=1e-5)


def test_a_rare_level_spoils_only_its_own_coefficient():
    d = columns()
    d["level"][:2], d["time"][:2], d["event"][:2] = "c", 5, [True, False]
    sample = sb.RightCensored(d["time"], d["event"], covariates={k: d[k] for k in ("x", "level")})
    with pytest.warns(sb.UndefinedWarning, match=r"level\[c\]"):
        result = sb.bootstrap(sample, sb.CoxCoefficients(), B=200, rng=1)
    dying, censored = np.vstack(list(sb.resample_counts(sample, B=200, rng=1)))[:, :2].T > 0
    assert_array_equal(np.isnan(result.replicates[2]), ~dying & ~censored)
    assert_array_equal(result.replicates[2] == -math.inf, ~dying & censored)
    assert_array_equal(result.n_undefined, [0, 0, np.sum(~dying)])


def test_a_dict_is_matched_by_label():
    arms = arms_of(columns())
    fit = sb.fit_cox(arms)
    statistic = pickle.loads(pickle.dumps(fit.statistic))
    assert repr(statistic) == "CoxCoefficients(names=('low', 'high', 'none'))"
    expected = sb.bootstrap(tuple(arms.values()), statistic, B=5, rng=1)
    for data, each in (dict(reversed(arms.items())), statistic), (arms, sb.CoxCoefficients()):
        result = sb.bootstrap(data, each, B=5, rng=1)
        assert result.labels == expected.labels
        assert not result.notes  # Drawing within arms suits a conditional effect.
        assert_array_equal(result.replicates, expected.replicates)
    with pytest.raises(ValueError, match="data has the arms"):
        sb.bootstrap({"low": arms["low"], "other": arms["high"]}, statistic)
    with pytest.raises(ValueError, match="data has 2 sample"):
        sb.bootstrap((arms["low"], arms["high"]), statistic)


@quiet
def test_two_arms_alone_give_the_log_of_the_hazard_ratio():
    both = [sb.CoxCoefficients(reference=1), sb.Derived(np.log, [sb.HazardRatio()])]
    result = sb.bootstrap(sb.datasets.aml(), both, B=300, rng=1)
    assert_allclose(*result.replicates, atol=1e-5)
    for limits in result.confidence_interval(method="bca"):
        assert limits[0] == pytest.approx(limits[1], abs=0.05)


def test_refusals():
    time, x = [1, 2, 3, 4], [0, 1, 1, 0]
    with pytest.raises(TypeError, match=r"as_right_censored\(cause\)"):
        sb.bootstrap(sb.CompetingRisks(time, [1, 2, 0, 1], covariates=x), sb.CoxCoefficients())
    with pytest.raises(ValueError, match="no events"):
        sb.bootstrap(sb.RightCensored(time, [0] * 4, covariates=x), sb.CoxCoefficients())
    with pytest.raises(ValueError, match="scheme"):
        sb.bootstrap(sb.datasets.aml(), sb.CoxCoefficients(), scheme="smoothed")


@quiet
def test_without_the_reference_level_no_other_level_has_a_coefficient():
    d = columns()
    d["level"][0], d["time"][0], d["event"][0] = "A", 5, True
    sample = sb.RightCensored(d["time"], d["event"], covariates={k: d[k] for k in ("x", "level")})
    result = sb.bootstrap(sample, sb.CoxCoefficients(), B=50, rng=1)
    is_absent = np.vstack(list(sb.resample_counts(sample, B=50, rng=1)))[:, 0] == 0
    assert_array_equal(np.isnan(result.replicates), [np.zeros(50), is_absent, is_absent])
