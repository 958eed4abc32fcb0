"""What a coverage study found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.special import chdtrc

from survboot._arguments import choice
from survboot._tables import Row, Table, cell
from survboot._typing import Bools, Floats
from survboot.study.methods import (
    ESTIMATE,
    LIMITS,
    N_REDRAWN,
    N_REGIONS,
    N_UNDEFINED,
    REGION,
    STANDARD_ERROR,
    no_flags,
)

PRINTED_COLUMNS = [
    "method",
    "statistic",
    "level",
    "coverage",
    "coverage_se",
    "miss_low",
    "miss_high",
    "median_length",
    "open",
    "failed",
]


def _share(happened: Bools) -> tuple[float, float]:
    """A share of data sets, and its standard error."""
    if not len(happened):
        return math.nan, math.nan
    share = float(happened.mean())
    return share, math.sqrt(share * (1 - share) / len(happened))


def _rounding_margin(value: float) -> float:
    """How far rounding may put a limit from a value that it equals."""
    return 1e-12 * abs(value) if math.isfinite(value) else 0


def _over_finite(summary: Any, values: Floats, at_least: int = 1) -> float:
    """A summary of the finite values, or NaN if there are too few."""
    finite = values[np.isfinite(values)]
    return float(summary(finite)) if len(finite) >= at_least else math.nan


class StudyResult(Table):
    """A row for each method, number of the statistic, and confidence level.

    The columns of `rows` are: ``method``, ``statistic``, ``level``, ``truth``; ``coverage`` and
    ``coverage_se``; ``miss_low`` and ``miss_high``, the shares with the truth below and above the
    interval; ``on_limit``, the share covered with a limit at the truth; ``open``, the share with
    an infinite limit; ``mean_length`` of the others, and ``median_length`` of all; ``sd`` of the
    finite estimates, and ``mean_se``; ``na`` and ``abs``, the undefined and the redrawn resamples
    in all; and ``failed``, the number of data sets with no interval.

    ``flagged`` is the share of data sets whose interval calls itself `unreliable`, as those of
    `confidence_interval` can. ``unflagged_coverage`` and ``unflagged_coverage_se`` are of the other
    intervals, without the data sets that have none. ``power`` and ``power_se`` are of the share of
    data sets whose interval, flagged or not, leaves out ``null_value``. If that is the truth, this
    is the test's size. The printed table has these figures where they apply.

    Attributes
    ----------
    errors : dict
        The first exception of each method that raised one.
    seed
        Pass it as `rng` to repeat the study; None if it resumed an unseeded checkpoint.
    """

    _left_columns = 2

    def __init__(
        self,
        scenario: str,
        methods: Sequence[str],
        labels: Sequence[str],
        levels: Sequence[float],
        truth: Floats,
        records: Floats,
        errors: dict[str, str],
        seed: Any,
        *,
        flags: Bools | None = None,
        null_values: Sequence[float] | None = None,
    ) -> None:
        self._scenario = scenario
        self._methods, self._labels, self._levels = methods, labels, levels
        self._truth, self._records = truth, records
        self._flags = no_flags(records) if flags is None else flags
        self._nulls = [math.nan] * len(labels) if null_values is None else null_values
        self.errors = errors
        self.seed = seed

    def limits(self, method: str) -> tuple[Floats, Floats]:
        """One method's limits on every data set.

        Parameters
        ----------
        method : str
            Its name in the study.

        Returns
        -------
        low, high : ndarray
            Each of shape (N, levels, numbers).
        """
        records = self._records[:, self._methods.index(choice("method", method, self._methods))]
        return records[:, LIMITS::2].copy(), records[:, LIMITS + 1 :: 2].copy()

    def _row(self, method: int, component: int, level: int) -> Row:
        record, truth = self._records[:, method, :, component].T, float(self._truth[component])
        low, high = record[LIMITS + 2 * level : LIMITS + 2 * level + 2]
        failed, margin = np.isnan(low) | np.isnan(high), _rounding_margin(truth)
        covered = (low <= truth + margin) & (truth - margin <= high)
        is_open = (np.isinf(low) | np.isinf(high)) & ~failed
        lengths = np.subtract(high, low, out=np.full(len(low), np.inf), where=~is_open)[~failed]
        coverage, coverage_se = _share(covered)
        flagged = self._flags[:, method, level, component] & ~failed
        unflagged_coverage, unflagged_coverage_se = _share(covered[~flagged & ~failed])
        null = power = power_se = math.nan
        if not math.isnan(self._nulls[component]):
            null = float(self._nulls[component])
            left_out = (low > null + _rounding_margin(null)) | (
                high < null - _rounding_margin(null)
            )
            power, power_se = _share(left_out & ~failed)
        return {
            "method": self._methods[method],
            "statistic": self._labels[component],
            "level": self._levels[level],
            "truth": truth,
            "coverage": coverage,
            "coverage_se": coverage_se,
            "miss_low": float(np.mean((low > truth + margin) & ~failed)),
            "miss_high": float(np.mean((high < truth - margin) & ~failed)),
            "on_limit": float(
                np.mean(covered & ((low >= truth - margin) | (high <= truth + margin)))
            ),
            "open": float(is_open.mean()),
            "mean_length": _over_finite(np.mean, lengths),
            "median_length": float(np.median(lengths)) if len(lengths) else math.nan,
            "sd": _over_finite(lambda values: values.std(ddof=1), record[ESTIMATE], 2),
            "mean_se": _over_finite(np.mean, record[STANDARD_ERROR]),
            "na": float(np.nansum(record[N_UNDEFINED])),
            "abs": float(np.nansum(record[N_REDRAWN])),
            "failed": int(failed.sum()),
            "flagged": float(flagged.mean()),
            "unflagged_coverage": unflagged_coverage,
            "unflagged_coverage_se": unflagged_coverage_se,
            "null_value": null,
            "power": power,
            "power_se": power_se,
        }

    def _rows(self) -> list[Row]:
        places = product(
            *(range(len(axis)) for axis in (self._methods, self._labels, self._levels))
        )
        return [self._row(*place) for place in places]

    @property
    def rows(self) -> list[Row]:
        """The table, as one dict for each row."""
        return self._rows()

    def regions(self, count: int = 10) -> list[Row]:
        """Banks' test that the truth falls equally often in `count` (10 or 20) confidence regions.

        The 20 lie between the bootstrap's percentiles at steps of 5%; the 10 pair them from the
        centre out.

        Parameters
        ----------
        count : {10, 20}
            The number of regions.

        Returns
        -------
        list of dict
            For each method and number: ``counts``, ``chi_squared``, ``pvalue`` and ``failed``.
        """
        if count not in (10, 20):
            raise ValueError(f"count must be 10 or 20; got {count!r}")
        rows = []
        for (m, method), (c, label) in product(enumerate(self._methods), enumerate(self._labels)):
            places = self._records[:, m, REGION, c]
            known = places[~np.isnan(places)].astype(np.intp)
            if len(known):
                counts = np.bincount(known, minlength=N_REGIONS)
                if count == 10:  # Pair the regions from the centre out.
                    counts = counts[9::-1] + counts[10:]
                statistic = float(np.sum((counts - counts.mean()) ** 2) / counts.mean())
                test = {"chi_squared": statistic, "pvalue": float(chdtrc(count - 1, statistic))}
                rows.append(
                    {
                        "method": method,
                        "statistic": label,
                        "counts": counts.tolist(),
                        **test,
                        "failed": len(places) - len(known),
                    }
                )
        if not rows:
            raise ValueError("no regions were recorded; run a bootstrap method with regions=True")
        return rows

    def _about(self) -> Row:
        return {"scenario": self._scenario, "N": len(self._records), "errors": dict(self.errors)}

    def _heading(self) -> str:
        return f"{len(self._records):,} data sets from {self._scenario}"

    def _cells(self) -> list[list[str]]:
        shown = list(PRINTED_COLUMNS)
        if self._flags.any():
            shown += ["flagged", "unflagged_coverage"]
        if not np.isnan(self._nulls).all():
            shown.append("power")
        return [shown, *([cell(row[name]) for name in shown] for row in self._rows())]

    def _footnotes(self) -> list[str]:
        return [f"Note: {name} failed with {text}" for name, text in self.errors.items()]
