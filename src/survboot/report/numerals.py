"""How a report writes its numbers: one format for each statistic."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from survboot.inference.result import SIDES
from survboot.report import kinds
from survboot.report.rows import Entry

MAX_DECIMALS = 8  # past these, and from 1e15 up, numbers are written with an exponent
NOT_REACHED, NOT_ESTIMABLE, NO_LIMITS = "not reached", "not estimable", "no limits"
PLURAL_UNITS = "seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles"


class Format(NamedTuple):
    decimals: int
    is_percent: bool = False

    def __call__(self, value: float, unit: bool = True) -> str:
        value *= 100 if self.is_percent else 1
        if self.decimals > MAX_DECIMALS or abs(value) >= 1e15:
            text = f"{value:z.3e}"
        else:
            text = f"{value:z,.{self.decimals}f}"
        return text + "%" * (self.is_percent and unit)


def _decimals_for(value: float, digits: int) -> int:
    """As many as give a positive number so many significant digits."""
    return digits - 1 - math.floor(math.log10(value) + 1e-9) if 0 < value < math.inf else 0


def format_for(entries: Sequence[Entry]) -> Format:
    """For one statistic in all the arms and their comparisons.

    The largest time gets three digits and the least two, or more if an interval would not show.
    """
    kind, found = entries[0].topic.kind, [entry.interval for entry in entries]
    if kind in (*kinds.TESTS, kinds.AIC):
        return Format(2)
    is_percent = kind in kinds.PROBABILITIES
    widths = [(f.high - f.low) * (100 if is_percent else 1) for f in found]
    for_width = max(_decimals_for(width, 2) for width in widths)
    if is_percent:  # so that a rare event is not rounded to none
        own = [e.interval.estimate for e in entries if e.reference is None]
        rarest = max(_decimals_for(round(100 * min(s, 1 - s), 6), 1) for s in own)
        return Format(min(max(1, rarest, min(for_width, rarest + 2)), MAX_DECIMALS), True)
    if kind in kinds.RATIOS:
        return Format(max(2, for_width, *(_decimals_for(f.estimate, 1) for f in found)))
    numbers = [x for f in found for x in (f.estimate, f.low, f.high) if math.isfinite(x)]
    if all(float(number).is_integer() for number in numbers):
        return Format(0)
    # An arm's own estimates set the scale; a difference may be near 0 by chance.
    sizes = [e.interval.estimate for e in entries if e.reference is None]
    sizes = [size for size in sizes if 0 < size < math.inf] or [max(map(abs, numbers))]
    least = min(sizes)
    needed = _decimals_for(max(sizes), 3), _decimals_for(least, 2)
    return Format(max(0, *needed, min(for_width, _decimals_for(least, 7))))


def pvalue_text(pvalue: float) -> str:
    return "" if math.isnan(pvalue) else f"{pvalue:.4f}" if pvalue >= 1e-4 else "<0.0001"


def time_text(t: float, unit: str | None = None) -> str:
    """A time in a label, in full if it is short."""
    text = f"{t:.10g}" if len(f"{t:.10g}") <= 8 or t >= 1e5 else f"{t:.5g}"
    if unit is None:
        return text
    is_singular = text == "1" and unit in PLURAL_UNITS
    return f"{text} {unit.removesuffix('s') if is_singular else unit}"


def share_text(count: int, total: int) -> str:
    """n (%), with the decimals that keep a few subjects from reading as none or all."""
    decimals = max(1, _decimals_for(100 * min(count, total - count) / total, 1))
    return f"{count:,} ({100 * count / total:.{decimals}f}%)"


def _estimate_text(entry: Entry, write: Format) -> str:
    estimate, relation = entry.interval.estimate, entry.interval.relation
    if relation is None:  # between two upper bounds there is an interval, but no estimate
        return NOT_ESTIMABLE if math.isnan(estimate) else "no estimate"
    if math.isinf(estimate):
        return NOT_REACHED
    return write(estimate) if relation == "=" else f"{relation} {write(estimate)}"


def _limits_text(entry: Entry, write: Format, are_times: bool) -> str:
    found, sides = entry.interval, SIDES[entry.interval.alternative]
    low, high = (
        (write(value) if math.isfinite(value) else NOT_REACHED) + "*" * mark
        for value, mark in (
            (found.low, found.low_extrapolated),
            (found.high, found.high_extrapolated),
        )
    )
    is_quantile = entry.reference is None and entry.topic.kind == kinds.QUANTILE
    # "Not reached" names the upper limit of a time that was itself reached.
    is_named = is_quantile and are_times and found.estimate < math.inf
    has_low = False in sides and found.low > -math.inf
    has_high = True in sides and (found.high < math.inf or is_named)
    if has_low and found.low == math.inf:
        return NOT_REACHED
    if has_low and has_high:
        return f"{low} to {high}"
    return f"at least {low}" if has_low else f"at most {high}" if has_high else NO_LIMITS


def estimate_text(entry: Entry, write: Format, are_times: bool) -> str:
    """The estimate with its interval, if it has one."""
    estimate = _estimate_text(entry, write)
    if math.isnan(entry.interval.low):
        return estimate
    limits = _limits_text(entry, write, are_times)
    if estimate in (NOT_ESTIMABLE, NOT_REACHED) and limits in (NO_LIMITS, NOT_REACHED):
        return estimate
    return f"{estimate} ({limits})"
