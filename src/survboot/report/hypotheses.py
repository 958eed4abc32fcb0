"""What each comparison in a report tests: its side, its null value and any margin."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from survboot._arguments import listed
from survboot.report import kinds
from survboot.report.options import Options
from survboot.report.topics import Topic

_OPPOSITE = {"less": "greater", "greater": "less", "two-sided": "two-sided"}
_AGAINST_TIME = *kinds.HAZARD_RATIOS, *kinds.LOG_RANKS  # these fall as lifetimes grow


class Hypothesis(NamedTuple):
    """A `null` or `margin` of NaN is not tested."""

    alternative: str = "two-sided"
    null: float = math.nan
    margin: float = math.nan

    @property
    def margin_alternative(self) -> str:
        """A margin is tested against the side on which no effect lies."""
        return "less" if self.margin > self.null else "greater"


def _takes_margin(topic: Topic) -> bool:
    return topic.kind not in (*kinds.TESTS, kinds.SHIFT)


def _check_margin(topic: Topic, test: Hypothesis, options: Options) -> None:
    alternative, null, margin = test
    is_ratio = topic.kind in kinds.RATIOS
    if margin == null or not (margin > 0 if is_ratio else abs(margin) < topic.most):
        scale = "a ratio above 0, and not 1" if null else "a difference that can occur, and not 0"
        raise ValueError(f"the margin for {topic.label!r} must be {scale}; got {margin:g}")
    if alternative not in ("two-sided", test.margin_alternative):
        is_turned = alternative != options.alternative
        why = " (it speaks of times, which fall as hazards rise)" if is_turned else ""
        raise ValueError(
            f"the margin {margin:g} for {topic.label!r} lies on the side that alternative "
            f"{options.alternative!r} leaves open{why}; use {_OPPOSITE[options.alternative]!r}, or "
            f"put the margin on the other side of {null:g}"
        )


def _of_comparison(topic: Topic, options: Options) -> Hypothesis:
    if topic.kind in kinds.GRAYS:
        return Hypothesis()  # chi-squared has no sides
    alternative, margins = options.alternative, options.margins
    if topic.kind in _AGAINST_TIME and topic.cause is None:
        alternative = _OPPOSITE[alternative]
    test = Hypothesis(alternative, 1.0 if topic.kind in kinds.RATIOS else 0.0)
    margin = margins.get(topic.label, margins.get(topic.kind))
    if margin is None or not _takes_margin(topic):
        return test
    test = test._replace(margin=margin)
    _check_margin(topic, test, options)
    return test


def of_comparisons(topics: Sequence[Topic], options: Options) -> list[Hypothesis]:
    """One for each row of a pair of arms. A margin that fits none of them is refused."""
    compared = list(filter(_takes_margin, topics))
    known = dict.fromkeys([*(t.kind for t in compared), *(t.label for t in compared)])
    if strays := [name for name in options.margins if name not in known]:
        there = f"it can be for {listed(known)}" if known else "it compares no groups"
        raise ValueError(f"a margin is for {listed(strays)}, which this report lacks; {there}")
    return [_of_comparison(topic, options) for topic in topics]
