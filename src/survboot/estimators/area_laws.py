"""The beta product's law of the restricted mean.

It is the Bayesian bootstrap of the sample and one unseen subject. In the upper law that subject
outlives the horizon, and in the lower law it fails at the time that costs most expected area.
"""

import numpy as np

from survboot._kernels.area import worst_step
from survboot._typing import Floats
from survboot.estimators.risk_sets import RiskSets
from survboot.laws.beta_chain import BetaChain, ChainMixture
from survboot.laws.exact import Bracketed, ExactLaw
from survboot.samples.table import EventTable


def area_chain(times: Floats, a: Floats, d: Floats, tau: float) -> BetaChain:
    """The area up to `tau` under a curve that falls by a factor Beta(a, d) at each earlier time."""
    edges = np.concatenate([[0.0], times, [tau]])
    return BetaChain(edges[1:] - edges[:-1], a, d)


def _lower_chain(
    risk: RiskSets, times: Floats, at_risk: Floats, events: Floats, tau: float, entry_adjusted: bool
) -> BetaChain:
    """The area with the unseen subject's event put where it lowers the expected area most."""
    steps = risk.steps[: risk.steps.searchsorted(tau)]
    if not len(steps):
        return area_chain(times, at_risk, events, tau)
    survivors = risk.survivors(steps, just_after=True)
    if entry_adjusted and risk.has_late_entry:
        survivors = risk.sharing_an_unseen_event(survivors, tau)
    places = steps.searchsorted(times)
    step_at_risk, step_events = np.ones(len(steps)), np.zeros(len(steps))
    step_at_risk[places], step_events[places] = at_risk, events
    worst = worst_step(np.append(steps[1:], tau) - steps, step_at_risk, step_events, survivors)
    cut = places.searchsorted(worst, "right")
    remaining = at_risk - events
    return area_chain(
        np.concatenate([times[:cut], [steps[worst]], times[cut:]]),
        np.concatenate([remaining[:cut] + 1, [survivors[worst]], remaining[cut:]]),
        np.concatenate([events[:cut], [1.0], events[cut:]]),
        tau,
    )


def beta_product_area(
    table: EventTable, tau: float, *, mid_p: bool = True, entry_adjusted: bool = False
) -> ExactLaw:
    """The law of the restricted mean up to `tau`, for a table without weights or clusters.

    Time before the first entry counts as lived. The unseen event may come just after that entry,
    when perhaps one subject is at risk. With `entry_adjusted` it counts there as one among a
    typical number at risk, so that the limits narrow as a sample with staggered entry grows.
    """
    risk = RiskSets(table)
    times, at_risk, events = risk.event_table()
    count = times.searchsorted(tau)
    times, at_risk, events = times[:count], at_risk[:count], events[:count]
    low = _lower_chain(risk, times, at_risk, events, tau, entry_adjusted)
    high = area_chain(times, at_risk - events + 1, events, tau)
    both = ChainMixture(low, high, most=tau)
    if mid_p:
        return both
    return Bracketed(both, ChainMixture(low, most=tau), ChainMixture(high, most=tau))
