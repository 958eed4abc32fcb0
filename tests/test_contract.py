"""Every statistic, scheme and sample type keeps the same promises, or is refused by name."""

import inspect
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb
from survboot.estimators.curves import Kind, Query
from survboot.resampling.schemes import SCHEMES as NAMED
from survboot.statistics.base import Component, Values

pytestmark = quiet


class Failure(sb.Statistic):
    """A newcomer's 1 - S(4), which declares only that it is monotone in the curve."""

    _span = sb.Statistic._monotone_span

    def _components(self, data):
        return [Component("Failure")]

    def _queries(self, data):
        return [Query(Kind.SURVIVAL, np.array([4.0]))]

    def _values(self, answers):
        value, error = answers[0].take()
        return Values(1 - value, error)


class Complement(sb.Survival):
    """The same by inheritance, which must not bring its parent's formulas along."""

    _span = sb.Statistic._monotone_span

    def _values(self, answers):
        values = super()._values(answers)
        return values._replace(value=1 - values.value)


@dataclass(frozen=True)
class Disguised(sb.Efron):
    """Another scheme under Efron's name."""

    def _resampler(self, plan, index):
        return sb.Reid()._resampler(plan, index)


def uneven(counts, *others):
    return tuple(each * (1 + np.arange(each.shape[1]) % 2) for each in (counts, *others))


TIME, FLAG = np.array([1.0, 2, 2, 3, 5, 6, 8]), np.array([1, 1, 0, 1, 0, 1, 1])
CAUSE = FLAG * [1, 2, 1, 1, 1, 2, 1]
SAMPLES = {
    sb.RightCensored: lambda time: sb.RightCensored(time, FLAG, covariates=time % 3),
    sb.CompetingRisks: lambda time: sb.CompetingRisks(time, CAUSE, covariates=time % 3),
    sb.LeftCensored: lambda time: sb.LeftCensored(time, FLAG),
    sb.IntervalCensored: lambda time: sb.IntervalCensored(time, time + 2 * (1 - FLAG)),
    sb.CurrentStatus: lambda time: sb.CurrentStatus(time, [0, 1, 0, 0, 1, 0, 1]),
}
STATISTICS = [
    sb.Survival(4),
    sb.RestrictedMean(4),
    sb.JoinedRestrictedMean(4),
    sb.Quantile(0.3),
    sb.Mean(),
    sb.Moment(2),
    sb.TrimmedMean(0.2),
    sb.LEstimator(np.arange(7) / 21),
    sb.Incidence(4, 1),
    sb.TimeLost(4, 1),
    sb.Fitted("exponential", sb.Survival(4)),
    sb.Derived(np.subtract, [sb.Survival(2), sb.Survival(4)]),
    sb.Difference(sb.Survival(4)),
    sb.Ratio(sb.RestrictedMean(4)),
    sb.Contrast(Failure(), [2, -1]),
    sb.ParkPark(beta=0.4),
    sb.HazardRatio(),
    sb.CoxCoefficients(),
    sb.Adjusted(sb.Difference(sb.Survival(4)), by="weights"),
    sb.Adjusted(sb.Difference(sb.Survival(4)), by="cox"),
    Failure(),
    Complement(4),
]
SCHEMES = [*NAMED.values(), sb.Parametric("exponential"), sb.Reweighted(uneven), Disguised()]
SCHEMES.append(POOLED := sb.Efron(pooled=True))
WITHOUT_SAMPLES = sb.Calibrated, sb.BetaProduct


def public_subclasses(base):
    classes = filter(inspect.isclass, (getattr(sb, name) for name in sb.__all__))
    return {kind for kind in classes if issubclass(kind, base) and kind is not base}


def test_no_public_type_escapes_this_file():
    assert public_subclasses(sb.Sample) == set(SAMPLES)
    assert public_subclasses(sb.Statistic) <= set(map(type, STATISTICS))
    assert public_subclasses(sb.Scheme) <= set(map(type, SCHEMES))


def must_answer(kind, statistic, scheme):
    if kind not in scheme.takes:
        return False
    is_followed = kind in (sb.RightCensored, sb.CompetingRisks)
    if scheme == POOLED and statistic._n_samples != 1 and not is_followed:
        return False
    if statistic._needs_subjects:
        suits = is_followed if "by='weights'" in repr(statistic) else kind is sb.RightCensored
        return suits and type(scheme) in (sb.Efron, sb.Bayesian)
    if isinstance(statistic, sb.Incidence | sb.TimeLost):
        return kind is sb.CompetingRisks
    if isinstance(statistic, sb.JoinedRestrictedMean):
        return kind is sb.IntervalCensored
    if isinstance(scheme, WITHOUT_SAMPLES):
        drawn = sb.Survival, sb.Quantile, sb.RestrictedMean, sb.Difference, sb.Ratio
        return type(statistic) in drawn
    if isinstance(statistic, sb.HazardRatio | sb.ParkPark):
        return (
            None
            if kind is not sb.RightCensored or scheme.name not in ("efron", "bayesian")
            else True
        )
    return None if kind is sb.CompetingRisks else True


def arguments(kind, statistic):
    times = [TIME, TIME + 0.5][: statistic._n_samples]
    return tuple(map(SAMPLES[kind], times)), statistic


def named(item):
    return getattr(item, "__name__", type(item).__name__)


@pytest.mark.parametrize("statistic", STATISTICS, ids=named)
@pytest.mark.parametrize("kind", SAMPLES, ids=named)
def test_simulation(kind, statistic):
    given = arguments(kind, statistic)
    for scheme in SCHEMES:
        if isinstance(scheme, Disguised) and kind is not sb.RightCensored:
            continue
        expected = must_answer(kind, statistic, scheme)  # None where either will do
        try:
            result = sb.bootstrap(*given, scheme=scheme, B=24, rng=1)
        except (ValueError, TypeError) as error:
            assert not expected, (scheme, error)  # noqa: PT017
            assert "; " in str(error)  # noqa: PT017
            continue
        assert expected is not False, scheme
        stored = pickle.loads(pickle.dumps((*given, scheme)))
        fewer = sb.bootstrap(*stored[:2], scheme=stored[2], B=9, rng=1, workers=2)
        assert_array_equal(fewer.replicates, result.replicates[..., :9], err_msg=repr(scheme))
        low, high = result.confidence_interval()
        assert np.all(low <= high)
        assert result.labels[0] in repr(result)
        if not isinstance(scheme, (*WITHOUT_SAMPLES, sb.Reweighted)):
            check_against_its_resamples(*given, scheme)


def check_against_its_resamples(data, statistic, scheme):
    if isinstance(statistic, sb.LEstimator | sb.TrimmedMean) and isinstance(scheme, sb.Weird):
        return  # their weights are for the sample's own size, which this scheme varies

    plain = "bernoulli" if isinstance(data[0], sb.CurrentStatus) else "efron"

    def by_hand(*samples):
        return sb.bootstrap(samples, statistic, scheme=plain, B=1).estimate

    both = sb.bootstrap(data, [statistic, by_hand], scheme=scheme, B=4, rng=1, on_error="undefined")
    ours, twin = np.split(both.replicates, 2)
    answered = ~np.isnan(twin)
    assert answered.any()
    margin = 1e-5 if statistic._needs_subjects else 1e-8  # where a refit's search stops
    assert_allclose(ours[answered], twin[answered], atol=margin, err_msg=repr(scheme))


@pytest.mark.parametrize("statistic", STATISTICS, ids=named)
@pytest.mark.parametrize("kind", [sb.RightCensored, sb.CompetingRisks], ids=named)
def test_an_exact_answer_is_that_of_simulation_or_is_refused(kind, statistic):
    given, B, answered = arguments(kind, statistic), 20_000, set()
    for scheme in SCHEMES:
        try:
            exact = sb.exact_bootstrap(*given, scheme=scheme)
            mean, error = exact.mean, exact.standard_error
        except (ValueError, TypeError):
            continue
        answered.add(type(scheme))
        simulated = sb.bootstrap(*given, scheme=scheme, B=B, rng=1)
        if np.isfinite(error):
            assert abs(simulated.mean - mean) < 4.5 * error / B**0.5, scheme
            assert abs(simulated.standard_error - error) < 4.5 * simulated.standard_error_mc_error
    assert not answered & {Disguised, sb.Reweighted}
    if kind is sb.RightCensored and type(statistic) in (sb.Survival, sb.Quantile, sb.Difference):
        drawing = [sb.Efron, sb.Reid, sb.Smoothed, sb.SmoothedKM]
        if not isinstance(statistic, sb.Quantile):
            drawing.append(sb.Bayesian)
        assert answered == {*drawing, *WITHOUT_SAMPLES}


@pytest.mark.parametrize("statistic", [Failure(), Complement(4)], ids=named)
def test_what_a_statistic_has_not_declared_is_refused(statistic):
    with pytest.raises(ValueError, match="true value"):
        sb.study.Scenario(stats.expon(), 9).truth(statistic)
    with pytest.raises(ValueError, match="use bootstrap"):
        sb.bootstrap_batch(sb.Batch([TIME], [FLAG]), statistic)
    with pytest.raises(ValueError, match="Fitted takes"):
        sb.Fitted("weibull", statistic)
    large = sb.RightCensored(np.arange(600) / 100, np.arange(600) % 3 > 0)
    ours, mirrored = (
        sb.bootstrap(large, each, B=999, rng=1).confidence_interval(method="bca")
        for each in (statistic, sb.Survival(4))
    )
    assert_allclose(list(ours), 1 - np.array(mirrored)[::-1], atol=2e-3)
