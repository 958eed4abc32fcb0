"""What each comparison in a report tests: its side, its null value and any margin."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from survboot._arguments import listed
from survboot.report import kinds
from survboot.report.options import Margin, Options
from survboot.report.topics import Topic

_OPPOSITE = {"less": "greater", "greater": "less", "two-sided": "two-sided"}
_SIDE_TESTED = {"less": "below", "greater": "above"}
_AGAINST_TIME = *kinds.HAZARD_RATIOS, *kinds.LOG_RANKS  # these fall as lifetimes grow


class Hypothesis(NamedTuple):
    """A `null` or `margin` of NaN is not tested."""

    alternative: str = "two-sided"
    null: float = math.nan
    margin: float = math.nan
    margin_side: str | None = None  # "below" or "above": where the value is to be shown to lie

    @property
    def margin_alternative(self) -> str:
        return "less" if self.margin_side == "below" else "greater"


def _takes_margin(topic: Topic) -> bool:
    return topic.kind not in (*kinds.TESTS, kinds.SHIFT)


def _side_to_show(topic: Topic, margin: Margin, test: Hypothesis, options: Options) -> str:
    """The side that was stated; or that of a one-sided test; or that on which no effect lies."""
    tested = _SIDE_TESTED.get(test.alternative)
    if margin.side and tested and margin.side != tested:
        is_turned = test.alternative != options.alternative
        why = " (it speaks of times, which fall as hazards rise)" if is_turned else ""
        raise ValueError(
            f"{topic.label!r} cannot be shown to be {margin.side} {margin.value:g}, since "
            f"alternative {options.alternative!r} leaves that limit open{why}; use "
            f"{_OPPOSITE[options.alternative]!r} or 'two-sided'"
        )
    if side := margin.side or tested:
        return side
    if margin.value == test.null:
        raise ValueError(
            f"the margin for {topic.label!r} is {test.null:g}, which is no effect; say which side "
            f"is to be shown, as in '<{test.null:g}' or '>{test.null:g}'"
        )
    return "below" if margin.value > test.null else "above"


def _check_scale(topic: Topic, margin: float) -> None:
    if topic.kind in kinds.RATIOS:
        scale, is_possible = "a ratio above 0", margin > 0
    else:
        scale, is_possible = "a difference that can occur", abs(margin) < topic.largest_value
    if not is_possible:
        raise ValueError(f"the margin for {topic.label!r} must be {scale}; got {margin:g}")


def _of_comparison(topic: Topic, options: Options) -> Hypothesis:
    if topic.kind in kinds.GRAYS:
        return Hypothesis()  # chi-squared has no sides
    alternative, margins = options.alternative, options.margins
    if topic.kind in _AGAINST_TIME and topic.cause is None:
        alternative = _OPPOSITE[alternative]
    test = Hypothesis(alternative, 1.0 if topic.kind in kinds.RATIOS else 0.0)
    margin = next((margins[name] for name in topic.names(options.unit) if name in margins), None)
    if margin is None or not _takes_margin(topic):
        return test
    _check_scale(topic, margin.value)
    side = _side_to_show(topic, margin, test, options)
    return test._replace(margin=margin.value, margin_side=side)


def of_comparisons(topics: Sequence[Topic], options: Options) -> list[Hypothesis]:
    """The hypothesis of each row of a pair of arms. A margin that fits none of them is refused."""
    compared = list(filter(_takes_margin, topics))
    known = {name for topic in compared for name in topic.names(options.unit)}
    if strays := [name for name in options.margins if name not in known]:
        possible = dict.fromkeys([*(t.kind for t in compared), *(t.label for t in compared)])
        there = f"it can be for {listed(possible)}" if known else "it has no difference or ratio"
        raise ValueError(f"a margin is for {listed(strays)}, which this report lacks; {there}")
    return [_of_comparison(topic, options) for topic in topics]
