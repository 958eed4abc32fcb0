"""A report's options, checked before any work."""

import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import Points, check_level, choice, flag, real_number, whole_number
from survboot.estimators.curves import QUANTILE_RULES
from survboot.estimators.families import family_name
from survboot.inference.result import ALTERNATIVES
from survboot.resampling.bootstrap import check_workers
from survboot.resampling.seeds import RngLike, Seed

METHODS = "recommended", "classical", "efron"
MAX_POINTS = 1000  # times, or quantiles


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the data."""

    times: list[float] | None
    tau: float | None
    quantiles: list[float] | None
    level: float
    method: str
    rule: str
    alternative: str
    margins: dict[str, float]
    family: str | None
    extrapolate: bool
    simulation: dict[str, Any]  # the options of `bootstrap`

    @property
    def seed(self) -> int:
        return int(self.simulation["rng"])


def _points(
    name: str, values: ArrayLike | None, check: Callable[[str, ArrayLike], Points]
) -> list[float] | None:
    if values is None or not np.size(values):
        return None if values is None else []
    if np.size(values) > MAX_POINTS:
        raise ValueError(
            f"{name} has {np.size(values):,} values, and a report takes at most {MAX_POINTS:,}; "
            "for a whole curve use bootstrap or a plot"
        )
    return list(dict.fromkeys(check(name, values).given.tolist()))


def _margins(margin: object) -> dict[str, float]:
    if margin is None:
        return {}
    if not isinstance(margin, Mapping):
        raise TypeError(
            "margin must say which comparison it is for, as in {'hazard ratio': 1.3} or "
            f"{{'survival': -0.1}}; got {margin!r}"
        )
    found = {str(name): real_number("each margin", value) for name, value in margin.items()}
    if not all(map(math.isfinite, found.values())):
        raise ValueError(f"each margin must be finite; got {margin!r}")
    return found


def _seed(rng: RngLike) -> int:
    """A short seed survives JSON and R."""
    seed = secrets.randbelow(2**31) if rng is None else Seed(rng).key[0] % 2**31
    return int(rng if isinstance(rng, int | np.integer) else seed)


def checked_options(
    *,
    times: ArrayLike | None = None,
    tau: float | None = None,
    quantiles: ArrayLike | None = None,
    confidence_level: float = 0.95,
    method: str = "recommended",
    rule: str = "lower",
    alternative: str = "two-sided",
    margin: Mapping[str, float] | None = None,
    family: str | None = None,
    extrapolate: bool = False,
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool = False,
) -> Options:
    options = Options(
        _points("times", times, Points.times),
        None if tau is None else Points.times("tau", real_number("tau", tau)).given.item(),
        _points("quantiles", quantiles, Points.probabilities),
        check_level(confidence_level),
        choice("method", method, METHODS),
        choice("rule", rule, QUANTILE_RULES),
        choice("alternative", alternative, ALTERNATIVES),
        _margins(margin),
        None if family is None else family_name(family),
        flag("extrapolate", extrapolate),
        {
            "B": whole_number("B", B, 2, 10**8),
            "rng": _seed(rng),
            "workers": check_workers(workers),
            "progress": progress,
        },
    )
    if alternative != "two-sided" and options.level <= 0.5:
        raise ValueError(f"a one-sided confidence_level must be above 0.5; got {options.level}")
    if extrapolate and (family or method != "recommended"):
        raise ValueError(
            "extrapolate is for the recommended method, without a family; leave it out"
        )
    return options
