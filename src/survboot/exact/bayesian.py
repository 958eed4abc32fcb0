"""Exact answers for the Bayesian bootstrap, whose curve falls by independent Beta(R - d, d)."""

import numpy as np

from survboot._ties import count_up_to
from survboot.estimators.area_laws import area_chain
from survboot.estimators.risk_sets import RiskSets
from survboot.exact.models import Model, refuse
from survboot.laws.beta_chain import BetaChain, ChainMixture
from survboot.laws.exact import ExactLaw
from survboot.samples.table import EventTable
from survboot.statistics.base import Functional, Measure, Statistic


class BayesianModel(Model):
    """R is the number at risk at an event time, and d the number of events there."""

    def __init__(self, table: EventTable) -> None:
        self.table = table
        self._times, at_risk, self._events = RiskSets(table).event_table()
        self._survivors = at_risk - self._events

    def law(self, statistic: Statistic) -> ExactLaw:
        times, survivors, events = self._times, self._survivors, self._events
        # With weights or delayed entry, the factors are not independent betas.
        match statistic._functional() if self.table.is_plain else None:
            case Functional(Measure.SURVIVAL, t):
                count = count_up_to(times, t, self.table.tolerance)
                # A chain is an area under the curve. S(t) is that of a unit gap after the events.
                gaps = np.append(np.zeros(count), 1.0)
                return ChainMixture(BetaChain(gaps, survivors[:count], events[:count]), most=1.0)
            case Functional(Measure.RESTRICTED_MEAN, tau):
                count = times.searchsorted(tau)
                chain = area_chain(times[:count], survivors[:count], events[:count], tau)
                return ChainMixture(chain, most=tau)
        refuse(
            statistic,
            "under scheme 'bayesian' only Survival and RestrictedMean have one, in a sample "
            "without weights or delayed entry; use bootstrap",
        )
