"""One-call reports, by the methods that docs/choosing-a-method.md recommends."""

import math
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot import current_status, two_sample
from survboot._arguments import Points, check_level, real_number, whole_number
from survboot._interval import Interval
from survboot._tables import Row, Table, cell, limits_cell
from survboot._warnings import silenced
from survboot.estimators.fitted import readable
from survboot.exact.bootstrap import exact_bootstrap
from survboot.inference.result import Result
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.seeds import RngLike, Seed
from survboot.samples.base import Sample, require_sample
from survboot.samples.other_censoring import CurrentStatus
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Statistic
from survboot.statistics.contrasts import Difference
from survboot.statistics.curve import Quantile, RestrictedMean, Survival

QUARTILES = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75}
COARSE_SHARE = 0.5  # of events tied with another, from which intervals are for the recorded times


class Report(Table):
    """What `summarize` and `compare` return: print it, or use `to_dict`, `to_frame` or `to_html`.

    Attributes
    ----------
    rows : list of dict
        ``group``, ``statistic``, ``estimate``, ``low``, ``high``, ``low_extrapolated``,
        ``high_extrapolated``, ``pvalue``, ``method`` and ``caveat``. A missing number is NaN.
    seed : int
        Pass it as `rng` to repeat the report.
    """

    _left_columns = 2

    def __init__(
        self, groups: Mapping[str, Sample], rows: list[Row], level: float, seed: int
    ) -> None:
        self._groups = {name: _counts(sample) for name, sample in groups.items()}
        self._level = level
        self.rows = rows
        self.seed = seed

    def _rows(self) -> list[Row]:
        return [dict(row) for row in self.rows]

    def _about(self) -> Row:
        groups = [{"group": name, **counts} for name, counts in self._groups.items()]
        return {"confidence_level": self._level, "seed": self.seed, "groups": groups}

    def _heading(self) -> str:
        return "; ".join(
            f"{name}: {c['n']:,} subjects, {c['events']:,} events"
            for name, c in self._groups.items()
        )

    def _caveats(self) -> list[str]:
        return list(
            dict.fromkeys(part for row in self.rows for part in row["caveat"].split("; ") if part)
        )

    def _cells(self) -> list[list[str]]:
        caveats = self._caveats()
        cells = [
            [
                "group",
                "statistic",
                "estimate",
                f"{100 * self._level:g}% interval",
                "p",
                "method",
                "notes",
            ]
        ]
        for row in self.rows:
            marks = ",".join(
                str(caveats.index(part) + 1) for part in row["caveat"].split("; ") if part
            )
            limits = "" if math.isnan(row["low"]) else limits_cell(row)
            p = (
                ""
                if math.isnan(row["pvalue"])
                else f"{row['pvalue']:.2g}"
                if row["pvalue"] >= 1e-4
                else "<0.0001"
            )
            cells.append(
                [
                    row["group"],
                    row["statistic"],
                    cell(row["estimate"]),
                    limits,
                    p,
                    row["method"],
                    marks,
                ]
            )
        return [
            list(row)
            for row in zip(*(c for c in zip(*cells, strict=True) if any(c[1:])), strict=True)
        ]

    def _shown(self) -> list[list[str]]:
        return self._cells()

    def _footnotes(self) -> list[str]:
        return [f"{index}. {text}" for index, text in enumerate(self._caveats(), 1)]


def _counts(sample: Sample) -> dict[str, int]:
    if isinstance(sample, RightCensored):
        return {"n": sample.n, "events": sample.n_events}
    bounds = sample._bounds()
    return {"n": sample.n, "events": int(bounds.weights[np.isfinite(bounds.right)].sum())}


def _row(
    name: str,
    estimate: float,
    interval: Interval | None,
    method: str,
    caveats: Sequence[str] = (),
    pvalue: float = math.nan,
) -> Row:
    found = interval or Interval(math.nan, math.nan, math.nan, "")
    notes = list(caveats)
    if interval and not math.isfinite(estimate):
        notes.append("the curve does not reach this quantile")
    if found.extrapolated:
        notes.append("a limit marked * lies past follow-up, and rests on an assumed tail")
    if math.isinf(found.low) or math.isinf(found.high):
        notes.append("the data set no limit on the open side")
    return {
        "statistic": name,
        "estimate": float(estimate),
        "low": float(found.low),
        "high": float(found.high),
        "low_extrapolated": bool(found.low_extrapolated),
        "high_extrapolated": bool(found.high_extrapolated),
        "pvalue": float(pvalue),
        "method": method,
        "caveat": "; ".join(notes),
    }


def _round_times(end: float) -> list[float]:
    """Up to three round times, spread over the follow-up."""
    if end < 1e-300:
        return []
    power = 10.0 ** math.floor(math.log10(end / 4))
    step = max(k for k in (1, 2, 2.5, 5) if k * power <= end / 4 * (1 + 1e-12)) * power
    return [float(f"{step * k:.6g}") for k in (1, 2, 3)]


def _suits_calibrated(sample: Sample) -> bool:
    return isinstance(sample, RightCensored) and sample._is_plain and sample._rows.time[-1] > 0


def _is_coarse(sample: Sample) -> bool:
    rows = readable(sample)._rows
    deaths = rows.counts[rows.event]
    return bool(deaths[deaths > 1].sum() > max(COARSE_SHARE * deaths.sum(), 4))


@dataclass(frozen=True)
class _Analysis:
    statistics: dict[str, Statistic]
    chosen_tau: bool
    level: float
    options: dict[str, Any]

    def _result(self, samples: Sequence[Sample], statistic: Statistic) -> tuple[Result, str]:
        if all(map(_suits_calibrated, samples)):
            return exact_bootstrap(samples, statistic, scheme="calibrated"), "calibrated"
        return bootstrap(samples, statistic, **self.options), "Efron percentile"

    def _resampled(self, name: str, samples: Sequence[Sample], statistic: Statistic) -> Row:
        result, label = self._result(samples, Difference(statistic) if samples[1:] else statistic)
        caveats = [
            note.partition(": ")[2] or note
            for note in result.notes
            if "in the data itself" not in note
        ]
        caveats = [caveat.replace("; ", ", and ") for caveat in caveats]
        if isinstance(statistic, RestrictedMean) and not self.chosen_tau:
            caveats.append("the horizon is the end of follow-up, which the data chose")
        if isinstance(statistic, Quantile) and any(map(_is_coarse, samples)):
            caveats.append("many times are tied, so this is a quantile of the times as recorded")
        pvalue = result.pvalue(0) if samples[1:] else math.nan
        return _row(
            name,
            result.estimate,
            result.confidence_interval(self.level),
            label,
            caveats,
            pvalue,
        )

    def _inspected(self, name: str, samples: Sequence[CurrentStatus], statistic: Statistic) -> Row:
        found, caveats = [], []
        for sample in samples:
            if isinstance(statistic, Quantile):
                found.append(current_status.quantile_interval(sample, statistic._point, self.level))
                continue
            assert isinstance(statistic, Survival)
            cdf = current_status.cdf_interval(sample, statistic._point, self.level)
            found.append(
                replace(cdf, low=1 - cdf.high, high=1 - cdf.low, estimate=1 - cdf.estimate)
            )
            if not sample._times[0] <= statistic._point <= sample._times[-1]:
                caveats = ["this time is outside the range of the inspections"]
        if len(found) == 1:
            return _row(name, found[0].estimate, found[0], "adjusted likelihood ratio", caveats)
        limits = current_status._difference_interval(*found)
        return _row(name, limits.estimate, limits, "likelihood ratios combined", caveats)

    def _shift(self, name: str, a: RightCensored, b: RightCensored) -> Row:
        result = two_sample.park_park_bootstrap(a, b, **self.options)
        if math.isnan(result.estimate):
            raise ValueError("a sample has no event, so the curves have no quantile in common")
        caveat = "this assumes that the groups differ by a shift in time"
        return _row(
            name,
            result.estimate,
            result.confidence_interval(self.level),
            "P-P(B)",
            [caveat],
            result.pvalue(0),
        )

    def _logrank(self, name: str, a: RightCensored, b: RightCensored) -> Row:
        test = two_sample.logrank(a, b)
        return _row(name, test.statistic, None, "log-rank", pvalue=test.pvalue)

    def rows(self, group: str, samples: Sequence[Sample]) -> Iterator[Row]:
        jobs: list[tuple[str, Callable[..., Row], tuple[Any, ...]]] = []
        for name, statistic in self.statistics.items():
            inspected = isinstance(samples[0], CurrentStatus)
            jobs.append(
                (name, self._inspected if inspected else self._resampled, (samples, statistic))
            )
        if samples[1:] and isinstance(samples[0], RightCensored):
            jobs += [
                ("Park-Park shift", self._shift, tuple(samples)),
                ("log-rank z", self._logrank, tuple(samples)),
            ]
        for name, job, arguments in jobs:
            try:
                row = job(name, *arguments)
            except ValueError as error:  # these data do not allow this row; it says why
                row = _row(name, math.nan, None, "none", [str(error).split("; ")[0]])
            yield {"group": group, **row}


def report(
    groups: Mapping[str, Sample],
    *,
    times: ArrayLike | None = None,
    tau: float | None = None,
    confidence_level: float = 0.95,
    B: int = 9999,
    rng: RngLike = None,
    progress: bool = False,
) -> Report:
    """Each group's summary, then the first group minus each of the others."""
    samples = [require_sample("each sample", sample) for sample in groups.values()]
    if len({type(sample) for sample in samples}) > 1:
        raise TypeError("the samples must be of one type")
    end = min(float(readable(sample)._rows.time[-1]) for sample in samples)
    statistics: dict[str, Statistic] = {name: Quantile(u) for name, u in QUARTILES.items()}
    chosen = _round_times(end) if times is None else Points.times("times", times).given.tolist()
    statistics |= {f"survival at {t:.10g}": Survival(t) for t in chosen}
    if not isinstance(samples[0], CurrentStatus):
        horizon = end if tau is None else real_number("tau", tau)
        statistics[f"restricted mean to {horizon:.10g}"] = RestrictedMean(horizon)
    elif tau is not None:
        raise ValueError("a current-status report has no restricted mean; leave tau out")

    # A short seed survives JSON and R.
    seed = secrets.randbelow(2**31) if rng is None else Seed(rng).key[0] % 2**31
    seed = int(rng) if isinstance(rng, int | np.integer) else seed
    options = {"B": whole_number("B", B, 2, 10**8), "rng": seed, "progress": progress}
    analysis = _Analysis(statistics, tau is not None, check_level(confidence_level), options)
    first, *others = groups
    with silenced():  # the caveats are in the table
        rows = [row for name in groups for row in analysis.rows(name, [groups[name]])]
        for name in others:
            rows += analysis.rows(f"{first} - {name}", [groups[first], groups[name]])
    return Report(groups, rows, analysis.level, seed)


def summarize(
    sample: Sample,
    *,
    times: ArrayLike | None = None,
    tau: float | None = None,
    confidence_level: float = 0.95,
    B: int = 9999,
    rng: RngLike = None,
    progress: bool = False,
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
    """
    return report(
        {"all": sample},
        times=times,
        tau=tau,
        confidence_level=confidence_level,
        B=B,
        rng=rng,
        progress=progress,
    )


def compare(a: Sample, b: Sample, *, names: Sequence[str] = ("a", "b"), **options: Any) -> Report:
    """Both summaries, then `a` minus `b` with p-values, Park-Park and the log-rank test.

    `names` label the samples, and `options` are those of `summarize`.
    """
    if isinstance(names, str) or len(names) != 2 or str(names[0]) == str(names[1]):
        raise ValueError(f"names must be two different labels; got {names!r}")
    return report({str(names[0]): a, str(names[1]): b}, **options)
