import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot.estimators.beta_product import BetaProductLimits
from survboot.estimators.cause_limits import CauseLimits, HazardSteps


def laws(time, cause, **options):
    sample = sb.CompetingRisks(time, cause, causes=[1, 2], **options)
    return CauseLimits(sample._data.simplified(), 0)


def ends(law, alpha=0.025):
    low, high = (law.side(upper).whole for upper in (False, True))
    return np.array([low.quantile(alpha, False).value, high.quantile(1 - alpha, True).value])


rows = st.lists(
    st.tuples(*(st.integers(*r) for r in [(1, 9), (0, 2), (1, 14), (1, 5), (0, 4)])),
    min_size=1,
    max_size=25,
).map(lambda found: np.array(found).T)


def test_moments_are_those_of_simulated_hazards():
    steps = HazardSteps(
        np.array([9, 7, 4, 2.5]), np.array([2, 1, 1.5, 1]), np.array([1, 0, 0.6, 0.3])
    )
    hazards = np.random.default_rng(1).beta(steps.events, steps.at_risk - steps.events, (10**5, 4))
    going = np.column_stack([np.ones(10**5), (1 - hazards).cumprod(axis=1)])
    paid = (going[:, :-1] * hazards) @ steps.payoff + 0.2 * going[:, -1]
    law = stats.beta(*steps.shapes(0.2))
    for terms, exact in (paid, law.mean()), ((paid - law.mean()) ** 2, law.var()):
        assert abs(terms.mean() - exact) < 4 * stats.sem(terms)


@pytest.mark.parametrize("x", [0, 1, 7, 20])
def test_without_censoring_an_incidence_has_the_binomials_mid_p_limits(x):
    time, cause = [1] * x + [0.5, 1.5, 3, 3] * 5, [1] * x + [2, 2, 1, 0] * 5
    low, high = ends(laws(time, cause).incidence(2).law)
    assert stats.binom.cdf([x - 1, x], x + 20, high).mean() == pytest.approx(0.025)
    assert stats.binom.sf([x - 1, x], x + 20, low).mean() == pytest.approx(0.025 if x else 0.5)


@given(rows, st.booleans(), st.integers(0, 11))
def test_one_cause_has_one_minus_the_beta_products_limits(columns, late, t):
    time, cause, followed, *_ = columns
    entry = np.maximum(time - followed, 0) if late else None
    table = sb.RightCensored(time, cause > 0, entry=entry)._data.simplified()
    survival = ends(BetaProductLimits(table, True, entry_adjusted=True).survival(t))
    found = ends(laws(time, 1 * (cause > 0), entry=entry).incidence(t).law)
    assert_allclose(found, 1 - survival[::-1], atol=1e-8)


@given(rows, st.sets(st.sampled_from(["entry", "weights", "cluster"])), st.integers(1, 11))
def test_limits_have_width_and_follow_the_unit_of_time(columns, chosen, t):
    time, cause, followed, weights, cluster = columns
    found = []
    for unit in 1, 1e-150:
        options = {"entry": np.maximum(time - followed, 0) * unit, "weights": weights * unit}
        options = {name: (options | {"cluster": cluster})[name] for name in chosen}
        limits = laws(time * unit, cause, **options)
        found.append(
            [ends(limits.incidence(t * unit).law), ends(limits.time_lost(t * unit).law) / unit]
        )
    assert_allclose(*found, atol=1e-7)
    (low, high), (least, most) = found[0]
    assert 0 <= low < high <= 1
    assert 0 <= least <= most <= t
    assert least < most or "entry" in chosen


@given(rows, st.integers(1, 8))
def test_what_happens_later_moves_nothing(columns, t):
    time, cause, *_ = columns
    whole, cut = laws(time, cause), laws(np.minimum(time, t), cause * (time <= t))
    assert_allclose(ends(whole.incidence(t).law), ends(cut.incidence(t).law))
    if time.max() >= t:
        assert_allclose(ends(whole.time_lost(t).law), ends(cut.time_lost(t).law))


def test_no_event_yet_leaves_room_for_one():
    limits = laws([2] * 10 + [9] * 20, [2] * 10 + [0] * 20)
    assert_allclose(ends(limits.incidence(5).law), [0, 1 - 0.05 ** (1 / 30)])
    assert_allclose(ends(limits.time_lost(5).law), [0, 5 * (1 - 0.05 ** (1 / 30))])


def test_a_light_event_does_not_shrink_the_room_for_a_heavy_one():
    highs = [
        ends(laws([1, 2, 3], [1, 2, 2], counts=[1, 5, 5], weights=[w, 1, 2]).incidence(4).law)[1]
        for w in (0, 1e-9)
    ]
    assert highs[1] == pytest.approx(highs[0], rel=0.2)


def test_past_follow_up_the_cause_may_take_all_who_are_left():
    limits = laws([1, 1, 2], [1, 2, 0], counts=[10**5, 3 * 10**5, 6 * 10**5])
    assert_allclose(ends(limits.incidence(5).law), [0.1, 0.7], atol=0.002)
    assert_allclose(ends(limits.time_lost(5).law), [0.4, 0.4 + 3 * 0.6], atol=0.01)


@pytest.mark.parametrize("design", ["plain", "weights", "cluster"])
def test_large_samples_get_the_classical_limits(design):
    rng, n = np.random.default_rng(3), 40_000
    cluster = np.arange(n) // 4
    time, cause = rng.exponential(1, n), rng.integers(0, 3, n)[cluster]
    options = {"weights": {"weights": cause + rng.random(n)}, "cluster": {"cluster": cluster}}
    options = options.get(design, {})
    fit = sb.aalen_johansen(sb.CompetingRisks(time, cause, **options))
    limits = laws(time, cause, **options)
    pairs = (limits.incidence, fit.cif_interval), (limits.time_lost, fit.time_lost_interval)
    for ours, classical in pairs:
        low, high = classical(1, 1)  # they differ by terms of order 1/sqrt(n) of the width
        assert_allclose(ends(ours(1).law), [low, high], atol=0.03 * (high - low))


def test_with_one_cause_time_lost_is_near_tau_less_the_beta_products_restricted_mean():
    # Without censoring that law is Dirichlet on the times and an unseen one, at 0 or at tau.
    rng, tau = np.random.default_rng(5), 2
    time = rng.exponential(2, 40)
    shares = rng.dirichlet(np.ones(41), 50_000)
    seen = shares[:, 1:] @ (tau - time).clip(0)
    exact = np.quantile([seen, seen + tau * shares[:, 0]], [0.025, 0.975])
    found = ends(laws(time, np.ones(40, int)).time_lost(tau).law)
    assert_allclose(found, exact, atol=0.1 * seen.std())  # a beta matches only two moments


def test_a_difference_of_rare_incidences_covers_over_all_outcomes():
    counts, n, second = np.arange(11), 150, 0.001
    arms = [sb.CompetingRisks([1, 3], [1, 0], counts=[x, n - x], causes=[1, 2]) for x in counts]
    change = sb.Difference(sb.Incidence(2, 1))
    found = [[tuple(sb.confidence_interval((a, b), change)) for b in arms[:4]] for a in arms]
    low, high = np.moveaxis(found, -1, 0)
    for first in np.linspace(0.002, 0.03, 57):  # outcomes that are not listed count as misses
        covered = (low <= first - second) & (first - second <= high)
        chance = stats.binom.pmf(counts, n, first) @ covered @ stats.binom.pmf(range(4), n, second)
        assert chance >= 0.93
