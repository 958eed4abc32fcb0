"""A report's options, checked before any work."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, choice, real_number, whole_number
from survboot.estimators.curves import QUANTILE_RULES
from survboot.estimators.families import family_name
from survboot.inference.fleming_harrington import FlemingHarrington
from survboot.intervals.adjusted import Adjusting, checked_adjusting
from survboot.intervals.settings import Settings, checked_settings
from survboot.statistics.base import Statistic
from survboot.statistics.composite import StatisticLike, as_statistic

MAX_POINTS = 1000  # times, horizons or quantiles
MAX_DIGITS = 8

OwnStatistics: TypeAlias = StatisticLike | Mapping[str, StatisticLike] | None
MarginLike: TypeAlias = float | str | tuple[str, float]

_SIDES = {"<": "below", ">": "above"}


class Margin(NamedTuple):
    value: float
    side: str | None  # "below" or "above": where the comparison is to be shown to lie, if stated


@dataclass(frozen=True)
class Options(Settings):
    """The `Settings` of the intervals, and the choice of rows. None leaves a choice to the data."""

    times: list[float] | None
    horizons: list[float] | None
    quantiles: list[float] | None
    statistics: list[tuple[str | None, Statistic]]  # the user's own, with any label
    rule: str
    margins: dict[str, Margin]
    family: str | None
    ties: str
    weighting: FlemingHarrington  # of a second log-rank test, unless it is constant
    adjusting: Adjusting | None
    rows: list[str] | None  # kinds or labels, in the order wanted
    digits: int | dict[str, int] | None
    unit: str | None
    is_seed_given: bool  # as a number; otherwise it was drawn


def _points(
    name: str, values: ArrayLike | None, check: Callable[[str, ArrayLike], Points]
) -> list[float] | None:
    if values is None:
        return None
    if not np.size(values):
        return []
    if np.size(values) > MAX_POINTS:
        raise ValueError(
            f"{name} has {np.size(values):,} values, and a report takes at most {MAX_POINTS:,}; "
            "for a whole curve use bootstrap or a plot"
        )
    return list(dict.fromkeys(check(name, values).given.tolist()))


def _margin(given: object) -> Margin:
    side, value = None, given
    if isinstance(given, str):
        text = given.strip()
        try:
            side, value = _SIDES[text[:1]], float(text[1:])
        except (KeyError, ValueError):
            raise ValueError(
                f"a margin that is text must be like '<1.3' or '>-0.1'; got {given!r}"
            ) from None
    elif isinstance(given, tuple | list) and len(given) == 2:
        side, value = choice("a margin's side", given[0], ("below", "above")), given[1]
    number = real_number("each margin", value)
    if not math.isfinite(number):
        raise ValueError(f"each margin must be finite; got {given!r}")
    return Margin(number, side)


def _margins(margin: object) -> dict[str, Margin]:
    if margin is None:
        return {}
    if not isinstance(margin, Mapping):
        raise TypeError(
            "margin must say which comparison it is for, as in {'hazard ratio': 1.3} or "
            f"{{'survival': -0.1}}; got {margin!r}"
        )
    return {str(name): _margin(given) for name, given in margin.items()}


def _statistics(statistics: OwnStatistics) -> list[tuple[str | None, Statistic]]:
    if statistics is None:
        return []
    if isinstance(statistics, Mapping):
        return [(str(label), as_statistic(each)) for label, each in statistics.items()]
    if isinstance(statistics, list | tuple):
        return [(None, as_statistic(each)) for each in statistics]
    return [(None, as_statistic(statistics))]


def _rows(rows: object) -> list[str] | None:
    if rows is None:
        return None
    # A set has no order to follow, so it is refused with all else that is not a list of names.
    is_list = isinstance(rows, Iterable) and not isinstance(rows, str | set | frozenset)
    names = list(rows) if isinstance(rows, Iterable) and is_list else [rows]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(
            f"rows must be a list of kinds or labels, as in ['median', 'survival']; got {rows!r}"
        )
    if not names:
        raise ValueError("rows is empty; name at least one, or leave it out to have them all")
    return list(dict.fromkeys(map(str, names)))


def _digits(digits: int | Mapping[str, int] | None) -> int | dict[str, int] | None:
    if isinstance(digits, Mapping):
        return {str(name): whole_number("digits", n, 0, MAX_DIGITS) for name, n in digits.items()}
    return None if digits is None else whole_number("digits", digits, 0, MAX_DIGITS)


def _unit(unit: object) -> str | None:
    if unit is None:
        return None
    if not isinstance(unit, str):
        raise TypeError(f"unit must be text such as 'months', and only labels; got {unit!r}")
    return unit.strip() or None


def checked_options(
    *,
    times: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    statistics: OwnStatistics = None,
    rule: str = "lower",
    margin: Mapping[str, MarginLike] | None = None,
    family: str | None = None,
    ties: str = "efron",
    rho: float = 0,
    gamma: float = 0,
    adjust: str | None = None,
    target: str = "everyone",
    proportional: bool = True,
    rows: str | Sequence[str] | None = None,
    digits: int | Mapping[str, int] | None = None,
    unit: str | None = None,
    **settings: Any,
) -> Options:
    """The other options are those of `checked_settings`."""
    options = Options(
        **vars(checked_settings(**settings)),
        times=_points("times", times, Points.times),
        horizons=_points("tau", tau, Points.times),
        quantiles=_points("quantiles", quantiles, Points.probabilities),
        statistics=_statistics(statistics),
        rule=choice("rule", rule, QUANTILE_RULES),
        margins=_margins(margin),
        family=None if family is None else family_name(family),
        ties=ties,
        weighting=FlemingHarrington.checked(rho, gamma),
        adjusting=checked_adjusting(adjust, target, ties, proportional),
        rows=_rows(rows),
        digits=_digits(digits),
        unit=_unit(unit),
        is_seed_given=isinstance(settings.get("rng"), int | np.integer),
    )
    if adjust and (family or options.extrapolate):
        raise ValueError("adjust does not go with family or extrapolate; leave those out")
    if adjust and not options.weighting.is_constant:
        raise ValueError("an adjusted report has no log-rank test; leave out rho and gamma")
    if options.extrapolate and family:
        raise ValueError("extrapolate is for the recommended method without a family; leave it out")
    return options
