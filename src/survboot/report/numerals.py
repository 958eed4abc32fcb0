"""How a report writes its numbers: one format for each statistic."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from survboot.report import kinds
from survboot.report.rows import Entry

MAX_DECIMALS = 8  # past these, and from 1e15 up, numbers are written with an exponent
MAX_PERCENT_DECIMALS = MAX_RATIO_DECIMALS = 3
MAX_SIGNIFICANT = 5  # digits of a time, however narrow its interval
NOT_REACHED, NOT_ESTIMABLE, NO_LIMITS = "not reached", "not estimable", "no limits"
PLURAL_UNITS = "seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles"


class Format(NamedTuple):
    decimals: int
    is_percent: bool = False
    marks_ends: bool = False  # whether a percentage that only rounds to 0 or 100 says so

    def rounds_to_an_end(self, share: float) -> bool:
        return self.is_percent and 0 < share < 1 and round(100 * share, self.decimals) in (0, 100)

    def __call__(self, value: float) -> str:
        if self.marks_ends and self.rounds_to_an_end(value):
            step = 10.0**-self.decimals / 100
            return f"<{self(step)}" if value < 0.5 else f">{self(1 - step)}"
        if self.is_percent:
            value *= 100
        if self.decimals > MAX_DECIMALS or abs(value) >= 1e15:
            text = f"{value:z.3e}"
        else:
            text = f"{value:z,.{self.decimals}f}"
        return f"{text}%" if self.is_percent else text


def _decimals_for(value: float, digits: int) -> int:
    """The decimals that show a positive value to `digits` significant digits."""
    return digits - 1 - math.floor(math.log10(value) + 1e-9) if 0 < value < math.inf else 0


def _for_widths(entries: Sequence[Entry], scale: float = 1.0) -> int:
    """The decimals that give the narrowest interval's width two digits."""
    return max(_decimals_for(scale * (e.interval.high - e.interval.low), 2) for e in entries)


def _for_percentages(entries: Sequence[Entry]) -> int:
    """One decimal, or more so that a rare event is not rounded to none."""
    own = [e.interval.estimate for e in entries if e.reference is None]
    rarest = max((_decimals_for(round(100 * min(s, 1 - s), 9), 1) for s in own), default=0)
    return min(max(1, rarest, min(_for_widths(entries, 100), rarest + 2)), MAX_PERCENT_DECIMALS)


def _for_ratios(entries: Sequence[Entry]) -> int:
    for_smallest = max(_decimals_for(entry.interval.estimate, 1) for entry in entries)
    for_widths = min(_for_widths(entries), max(MAX_RATIO_DECIMALS, for_smallest + 1))
    return max(2, for_smallest, for_widths)


def _for_times(entries: Sequence[Entry]) -> int:
    """The decimals that give the largest time three digits and the least two.

    There are more if the narrowest interval needs them.
    """
    found = [entry.interval for entry in entries]
    numbers = [x for f in found for x in (f.estimate, f.low, f.high) if math.isfinite(x)]
    if all(float(number).is_integer() for number in numbers):
        return 0
    # An arm's own estimates set the scale; a difference may be near 0 by chance.
    sizes = [e.interval.estimate for e in entries if e.reference is None]
    sizes = [size for size in sizes if 0 < size < math.inf] or [max(map(abs, numbers))]
    for_widths = min(_for_widths(entries), _decimals_for(min(sizes), MAX_SIGNIFICANT))
    return max(0, _decimals_for(max(sizes), 3), _decimals_for(min(sizes), 2), for_widths)


def format_for(entries: Sequence[Entry]) -> Format:
    """The format of one statistic, in all the arms and their comparisons."""
    kind = entries[0].topic.kind
    if kind in (*kinds.TESTS, kinds.AIC):
        return Format(2)
    if kind in kinds.PROBABILITIES:
        return Format(_for_percentages(entries), is_percent=True)
    return Format(_for_ratios(entries) if kind in kinds.RATIOS else _for_times(entries))


def formats_by_label(entries: Sequence[Entry]) -> dict[str, Format]:
    """Lines of one kind and cause share a format, unless it gives a line two decimals too many."""
    alike: dict[tuple[str, object], dict[str, list[Entry]]] = {}
    for entry in entries:
        topic = entry.topic
        # The user's own statistics may be on any scales, so they share none.
        key = topic.kind, topic.label if topic.kind == kinds.OWN_STATISTIC else topic.cause
        alike.setdefault(key, {}).setdefault(topic.label, []).append(entry)
    formats = {}
    for lines in alike.values():
        shared = format_for([entry for line in lines.values() for entry in line])
        for label, line in lines.items():
            own = format_for(line)
            formats[label] = own if shared.decimals >= own.decimals + 2 else shared
    return formats


def pvalue_text(pvalue: float) -> str:
    if math.isnan(pvalue):
        return ""
    return f"{pvalue:.4f}" if pvalue >= 1e-4 else "<0.0001"


def pvalue_clause(pvalue: float) -> str:
    """For a sentence: "p = 0.0123" or "p < 0.0001"."""
    if math.isnan(pvalue):
        return f"p {NOT_ESTIMABLE}"
    return f"p = {pvalue:.4f}" if pvalue >= 1e-4 else "p < 0.0001"


def short_text(value: float) -> str:
    """A number in a label: in full if it is short, or else to five digits or a whole number."""
    full = f"{value:.10g}"
    if len(full) <= 8:
        return full
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.5g}"


def time_text(t: float, unit: str | None = None) -> str:
    text = short_text(t)
    if unit is None:
        return text
    is_singular = text == "1" and unit in PLURAL_UNITS
    return f"{text} {unit.removesuffix('s') if is_singular else unit}"


def counted(count: int, noun: str) -> str:
    """Such as "1 cluster" or "1,200 clusters"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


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


def _limit_text(limit: float, is_extrapolated: bool, write: Format) -> str:
    text = write(limit) if math.isfinite(limit) else NOT_REACHED
    return f"{text}*" if is_extrapolated else text


def _limits_text(entry: Entry, write: Format, are_times: bool) -> str:
    found = entry.interval
    low = _limit_text(found.low, found.low_extrapolated, write)
    high = _limit_text(found.high, found.high_extrapolated, write)
    is_quantile = entry.reference is None and entry.topic.kind == kinds.QUANTILE
    # "Not reached" names the upper limit of a time that was itself reached.
    is_named = is_quantile and are_times and found.estimate < math.inf
    has_low = found.alternative != "less" and found.low > -math.inf
    has_high = found.alternative != "greater" and (found.high < math.inf or is_named)
    if has_low and found.low == math.inf:
        return NOT_REACHED
    if has_low and has_high:
        return f"{low} to {high}"
    if has_low:
        return f"at least {low}"
    return f"at most {high}" if has_high else NO_LIMITS


def estimate_text(entry: Entry, write: Format, are_times: bool) -> str:
    """The estimate with its interval, if it has one."""
    is_own_value = entry.reference is None and entry.interval.relation == "="
    if is_own_value and write.rounds_to_an_end(round(entry.interval.estimate, 13)):
        write = write._replace(marks_ends=True)
    estimate = _estimate_text(entry, write)
    if math.isnan(entry.interval.low):
        return estimate
    limits = _limits_text(entry, write, are_times)
    if estimate in (NOT_ESTIMABLE, NOT_REACHED) and limits in (NO_LIMITS, NOT_REACHED):
        return estimate
    return f"{estimate} ({limits})"
