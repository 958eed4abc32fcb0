"""The rows that need both arms at once: hazard ratios, tests and the shift."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from survboot import two_sample
from survboot._lazy import lazy
from survboot._notes import Code
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.design_limits import Design
from survboot.estimators.influence import Influence
from survboot.estimators.pooled import Pooled
from survboot.inference.chi_squared import score_test
from survboot.inference.gray import gray_test
from survboot.inference.logrank import logrank_scores
from survboot.inference.wald import normal_pvalue
from survboot.report import caveats, kinds
from survboot.report.analyses import Task
from survboot.report.findings import Ask, Finding, Wald, with_spread
from survboot.report.options import Options
from survboot.report.questions import Question, cause_name, has_causes
from survboot.report.resampled import Resampled
from survboot.resampling.bootstrap import bootstrap
from survboot.samples.table import EventTable
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.park_park import ParkPark

FEW_EVENTS = 30  # in an arm, below which Park and Park's interval under-covers
FEW_EXPECTED = 5


def _informing_units(sample: EventTable) -> float:
    """The events, at what their weights are worth; or the clusters, if they are fewer."""
    if sample.weights is None and sample.cluster is None:
        return sample.n_events
    design = Design(Influence(sample))
    return min(sample.n_events * design.size / sample.n, design.units)


def _shift(tables: Sequence[EventTable], options: Options, ask: Ask) -> Finding:
    if not all(table.n_events for table in tables):
        return Finding(caveats=(caveats.NO_SHIFT,))
    result = bootstrap([table.as_sample() for table in tables], ParkPark(), **options.simulation)
    evidence = Resampled(result, 0, (-math.inf, math.inf), "symmetric")
    notes = [caveats.SHIFT]
    if min(map(_informing_units, tables)) < FEW_EVENTS:
        notes.append(caveats.SHIFT_FEW_EVENTS)
    elif max(kaplan_meier_atoms(table).leftover for table in tables) > 1 / 3:
        notes.append(caveats.SHIFT_ENDS_HIGH)
    # Its test is too liberal with unequal arms, so it has no p-value.
    found = evidence.finding(ask._replace(null=math.nan), "P-P(B)", notes)
    reach = min(found.high - found.estimate, found.estimate - found.low)
    if reach <= 1e-12 * min(table.last_time for table in tables):
        return found._replace(low=-math.inf, high=math.inf)  # one event time shows no spread
    return found


def shift_task(tables: Sequence[EventTable], options: Options) -> Task:
    return Question(kinds.SHIFT, "Park-Park shift"), partial(_shift, tables, options)


class Hazards:
    """Right-censored arms, compared within their strata if they have any."""

    def __init__(self, tables: Sequence[EventTable], options: Options) -> None:
        self._tables, self._options = tables, options

    @lazy
    def _caveats(self) -> tuple[str, ...]:
        tables = self._tables
        unweighted = [table.with_rows(table.rows._replace(weights=None)) for table in tables]
        survivors, dying = Pooled(unweighted).totals()
        at_risk = survivors + dying
        expected = at_risk @ (dying.sum(axis=0) / at_risk.sum(axis=0))
        for place, table in enumerate(tables):
            if table.weights is not None or table.cluster is not None:
                design = Design(Influence(table))
                expected[place] *= design.size / table.n
        return (caveats.FEW_EXPECTED,) * bool(expected.min() < FEW_EXPECTED)

    @property
    def _has_one_cluster(self) -> bool:
        return any(t.cluster is not None and np.ptp(t.cluster) == 0 for t in self._tables)

    def ratio(self, ask: Ask) -> Finding:
        if self._has_one_cluster:
            return Finding(caveats=(caveats.NO_ROBUST_VARIANCE,))
        a, b = (table.as_sample() for table in self._tables)
        wald = two_sample.hazard_ratio_interval(a, b)
        if not 0 < wald.estimate < math.inf:
            return Finding(caveats=(caveats.NO_HAZARD_RATIO,))
        if self._options.method == "efron":
            result = bootstrap((a, b), HazardRatio(), **self._options.simulation)
            return Resampled(result, 0, (0, math.inf)).percentile_finding(ask, self._caveats)
        notes = self._caveats + _robust_caveats(wald.notes)
        evidence = Wald(wald.estimate, wald.standard_error, (0, math.inf), is_ratio=True)
        found = evidence.finding(ask, f"Cox, {wald.method}", notes)
        return with_spread(found, wald.standard_error > 0)

    def test(self, ask: Ask) -> Finding:
        """A z value for two arms, and chi-squared for more."""
        if self._has_one_cluster:
            return Finding(caveats=(caveats.NO_ROBUST_VARIANCE,))
        scores = logrank_scores(self._tables, True)
        try:
            test = score_test(*scores)
        except ValueError:  # the scores have no variance
            return Finding(caveats=(caveats.NO_TEST,))
        notes = self._caveats + _robust_caveats(scores.notes)
        found = Finding(test.statistic, method=test.method, caveats=notes, pvalue=test.pvalue)
        if len(self._tables) > 2:
            return found._replace(df=test.df)
        z = math.copysign(math.sqrt(test.statistic), scores.score[0])
        return found._replace(estimate=z, pvalue=float(normal_pvalue(z, ask.alternative)))


def _robust_caveats(notes: Sequence[str]) -> tuple[str, ...]:
    texts = {Code.FEW_UNITS: caveats.FEW_CLUSTERS, Code.UNEVEN_WEIGHTS: caveats.FEW_WEIGHTED_EVENTS}
    return tuple(text for code, text in texts.items() if caveats.from_notes(notes, code))


def _gray(tables: Sequence[EventTable], cause: Any, ask: Ask) -> Finding:
    if any(column is not None for t in tables for column in (t.entry, t.weights, t.cluster)):
        return Finding(caveats=(caveats.NO_GRAY,))
    try:
        test = gray_test([table.as_sample() for table in tables], cause)
    except ValueError:  # the scores have no variance
        return Finding(caveats=(caveats.NO_TEST,))
    notes = (caveats.FEW_EXPECTED,) * bool(test.notes)  # it has no other note
    return Finding(
        test.statistic, method=test.method, caveats=notes, pvalue=test.pvalue, df=test.df
    )


def _cause_tasks(
    versions: Sequence[Sequence[EventTable]], cause: Any, options: Options
) -> Iterator[Task]:
    name, is_pair = cause_name(cause), len(versions[0]) == 2
    prefixes = list(zip(("", "stratified "), versions, strict=False))
    for (prefix, tables), kind in zip(prefixes * is_pair, kinds.HAZARD_RATIOS, strict=False):
        alone = [table.as_sample().as_right_censored(cause)._data for table in tables]
        question = Question(kind, f"{name}: {prefix}cause-specific hazard ratio", cause=cause)
        yield question, Hazards(alone, options).ratio
    for (prefix, tables), kind in zip(prefixes, kinds.GRAYS, strict=False):
        label = f"{prefix}Gray's chi-squared" if is_pair else f"overall {prefix}Gray's test"
        yield Question(kind, f"{name}: {label}", cause=cause), partial(_gray, tables, cause)


def hazard_tasks(versions: Sequence[Sequence[EventTable]], options: Options) -> Iterator[Task]:
    """`versions` are the arms without their strata and then, if they have any, with them."""
    if has_causes(versions[0][0]):
        for cause in versions[0][0].about.causes:
            yield from _cause_tasks(versions, cause, options)
        return
    every = [Hazards(tables, options) for tables in versions]
    is_pair = len(versions[0]) == 2
    if is_pair:
        for kind, hazards in zip(kinds.HAZARD_RATIOS, every, strict=False):
            yield Question(kind, kind), hazards.ratio
    for kind, hazards in zip((kinds.LOG_RANK, kinds.STRATIFIED_LOG_RANK), every, strict=False):
        yield Question(kind, f"{kind} z" if is_pair else f"overall {kind}"), hazards.test
