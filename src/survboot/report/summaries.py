"""One-call reports, by the methods that docs/choosing-a-method.md recommends."""

import math
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot import two_sample
from survboot._arguments import Points, check_level, flag, real_number, whole_number
from survboot._tables import Row
from survboot._warnings import silenced
from survboot.estimators.atoms import kaplan_meier_atoms
from survboot.estimators.design_limits import Design
from survboot.estimators.influence import Influence
from survboot.report import caveats
from survboot.report.analyses import Analysis, Inspected, Question, Recommended
from survboot.report.findings import Finding
from survboot.report.table import Report
from survboot.resampling.seeds import RngLike, Seed
from survboot.samples.base import Sample, data_of
from survboot.samples.current_status import Inspections
from survboot.samples.table import EventTable
from survboot.statistics.curve import Quantile, RestrictedMean, Survival

QUARTILES = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75}
FEW_EVENTS = 30  # in an arm, below which Park and Park's interval under-covers
FEW_EXPECTED = 5


def _row(group: str, name: str, found: Finding) -> Row:
    notes = list(found.caveats)
    if math.isinf(found.estimate):
        notes.append(caveats.NOT_REACHED)
    if found.low_extrapolated or found.high_extrapolated or found.pvalue_extrapolated:
        notes.append(caveats.ASSUMED_TAIL)
    if math.isinf(found.high - found.low) and caveats.NO_DIFFERENCE not in notes:
        notes.append(caveats.OPEN)
    return {
        "group": group,
        "statistic": name,
        "estimate": float(found.estimate),
        "low": float(found.low),
        "high": float(found.high),
        "low_extrapolated": bool(found.low_extrapolated),
        "high_extrapolated": bool(found.high_extrapolated),
        "pvalue": float(found.pvalue),
        "method": found.method,
        "caveat": "; ".join(notes),
        "pvalue_extrapolated": bool(found.pvalue_extrapolated),
    }


def _round_times(start: float, end: float) -> list[float]:
    """Up to three round times, spread over the follow-up."""
    if end - start < 1e-300:
        return []
    if start > end / 8:  # subjects enter late, as when time is age
        step = _round_times(0, end - start)[0]
        return [float(f"{step * (start // step + k):.10g}") for k in (1, 2, 3)]
    power = 10.0 ** math.floor(math.log10(end / 4))
    step = max(k for k in (1, 2, 2.5, 5) if k * power <= end / 4 * (1 + 1e-12)) * power
    return [float(f"{step * k:.6g}") for k in (1, 2, 3)]


def _informing_units(sample: EventTable) -> float:
    """The events, at what their weights are worth; or the clusters, if they are fewer."""
    design = Design(Influence(sample))
    return min(sample.n_events * design.size / sample.n, design.units)


def _shift(a: EventTable, b: EventTable, level: float, options: dict[str, Any]) -> Finding:
    result = two_sample.park_park_bootstrap(a.as_sample(), b.as_sample(), level, **options)
    if math.isnan(result.estimate):
        raise ValueError("a sample has no event, so the curves have no quantile in common")
    low, high = result
    if high - low <= 1e-12 * min(a.last_time, b.last_time):
        low, high = -math.inf, math.inf  # resamples of one event time show no spread
    units = map(_informing_units, (a, b))
    is_weak = min(units) < FEW_EVENTS or max(kaplan_meier_atoms(s).leftover for s in (a, b)) > 1 / 3
    notes = (caveats.SHIFT,) + (caveats.SHIFT_FEW_EVENTS,) * is_weak
    return Finding(result.estimate, low, high, "P-P(B)", notes)


def _logrank(a: EventTable, b: EventTable) -> Finding:
    z, pvalue = two_sample.logrank(
        a.simplified(strata=False).as_sample(), b.simplified(strata=False).as_sample()
    )
    (first, own), (second, other) = two_sample._risk_tables(a, b)
    expected = min((own + other) @ (size / (first + second)) for size in (first, second))
    notes = (caveats.TEST_FEW_EVENTS,) * bool(expected < FEW_EXPECTED)
    return Finding(z, method="log-rank", caveats=notes, pvalue=pvalue)


def _attempt(find: Callable[..., Finding], *arguments: Any) -> Finding:
    try:
        return find(*arguments)
    except ValueError as error:  # these data do not allow this row; it says why
        return Finding(caveats=(str(error).split("; ")[0],))


def report(
    groups: Mapping[str, Sample],
    *,
    times: ArrayLike | None = None,
    tau: float | None = None,
    confidence_level: float = 0.95,
    B: int = 9999,
    rng: RngLike = None,
    progress: bool = False,
    extrapolate: bool = False,
) -> Report:
    """Each group's summary, then the first group minus each of the others."""
    samples = [data_of("each sample", sample) for sample in groups.values()]
    if len({type(sample) for sample in samples}) > 1:
        raise TypeError("the samples must be of one type")
    end = min(sample.table.last_time for sample in samples)
    entries = [sample.bounds().entry for sample in samples]
    start = max(0.0 if entry is None else float(entry.min()) for entry in entries)
    statistics: dict[str, Question] = {name: Quantile(u) for name, u in QUARTILES.items()}
    chosen = (
        _round_times(start, end) if times is None else Points.times("times", times).given.tolist()
    )
    statistics |= {f"survival at {t:.10g}": Survival(t) for t in chosen}
    if not isinstance(samples[0], Inspections):
        horizon = end if tau is None else real_number("tau", tau)
        statistics[f"restricted mean to {horizon:.10g}"] = RestrictedMean(horizon)
    elif tau is not None:
        raise ValueError("a current-status report has no restricted mean; leave tau out")

    # A short seed survives JSON and R.
    seed = secrets.randbelow(2**31) if rng is None else Seed(rng).key[0] % 2**31
    seed = int(rng) if isinstance(rng, int | np.integer) else seed
    options = {"B": whole_number("B", B, 2, 10**8), "rng": seed, "progress": progress}
    level, extrapolate = check_level(confidence_level), flag("extrapolate", extrapolate)
    samples = [s.simplified() if isinstance(s, EventTable) else s for s in samples]
    analysis: Analysis
    if isinstance(samples[0], Inspections):
        analysis = Inspected(samples, level)
    else:
        analysis = Recommended(samples, level, extrapolate, options)

    def described(group: str, find: Callable[..., Finding], *arms: int) -> Iterator[Row]:
        for name, statistic in statistics.items():
            found = find(statistic, *arms)
            if isinstance(statistic, RestrictedMean) and tau is None:
                found = found._replace(caveats=(*found.caveats, caveats.DATA_CHOSE_HORIZON))
            yield _row(group, name, found)

    names, first, rows = list(groups), samples[0], list[Row]()
    with silenced():  # the caveats are in the table
        for index, name in enumerate(names):
            rows += described(name, analysis.of_one, index)
        for index, other in enumerate(samples[1:], 1):
            group = f"{names[0]} - {names[index]}"
            rows += described(group, analysis.of_difference, 0, index)
            if isinstance(first, EventTable):
                shift = _attempt(_shift, first, other, level, options)
                rows.append(_row(group, "Park-Park shift", shift))
                rows.append(_row(group, "log-rank z", _attempt(_logrank, first, other)))
    return Report(groups, rows, level, seed)


def summarize(
    sample: Sample,
    *,
    times: ArrayLike | None = None,
    tau: float | None = None,
    confidence_level: float = 0.95,
    B: int = 9999,
    rng: RngLike = None,
    progress: bool = False,
    extrapolate: bool = False,
) -> Report:
    """Quartiles, survival probabilities and the restricted mean, each with an interval.

    Parameters
    ----------
    sample : any sample type
    times : array_like, optional
        For the survival probabilities; by default three round times within follow-up.
    tau : float, optional
        The restricted mean's horizon; by default the end of follow-up. Better fixed in advance.
    confidence_level : float
    B, rng, progress
        As in `bootstrap`, for the rows that need simulation.
    extrapolate : bool
        Close the limits that follow-up leaves open with an assumed tail, and mark what rests on
        it. It is for right-censored samples without delayed entry, weights or clusters.
    """
    return report(
        {"all": sample},
        times=times,
        tau=tau,
        confidence_level=confidence_level,
        B=B,
        rng=rng,
        progress=progress,
        extrapolate=extrapolate,
    )


def compare(a: Sample, b: Sample, *, names: Sequence[str] = ("a", "b"), **options: Any) -> Report:
    """Both summaries, then `a` minus `b` with p-values, Park-Park and the log-rank test.

    `names` label the samples, and `options` are those of `summarize`.
    """
    if isinstance(names, str) or len(names) != 2 or str(names[0]) == str(names[1]):
        raise ValueError(f"names must be two different labels; got {names!r}")
    return report({str(names[0]): a, str(names[1]): b}, **options)
