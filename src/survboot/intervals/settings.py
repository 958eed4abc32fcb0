"""The options that say how intervals are found, checked before any work."""

import secrets
from dataclasses import dataclass
from typing import Any

import numpy as np

from survboot._arguments import check_level, choice, flag, whole_number
from survboot.inference.result import ALTERNATIVES
from survboot.resampling.bootstrap import check_workers
from survboot.resampling.seeds import RngLike, Seed

METHODS = "recommended", "classical", "efron"
MAX_REPLICATES = 10**8


@dataclass(frozen=True)
class Settings:
    level: float
    method: str
    alternative: str
    extrapolate: bool
    simulation: dict[str, Any]  # the options of `bootstrap`

    @property
    def seed(self) -> int:
        return int(self.simulation["rng"])


def _short_seed(rng: RngLike) -> int:
    """A seed that survives JSON and R, whose integers are short."""
    if isinstance(rng, int | np.integer):
        Seed(rng)  # it refuses what NumPy refuses
        return int(rng)
    return secrets.randbelow(2**31) if rng is None else Seed(rng).key[0] % 2**31


def checked_settings(
    *,
    confidence_level: float = 0.95,
    method: str = "recommended",
    alternative: str = "two-sided",
    extrapolate: bool = False,
    B: int = 9999,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool = False,
) -> Settings:
    settings = Settings(
        check_level(confidence_level),
        choice("method", method, METHODS),
        choice("alternative", alternative, ALTERNATIVES),
        flag("extrapolate", extrapolate),
        {
            "B": whole_number("B", B, 2, MAX_REPLICATES),
            "rng": _short_seed(rng),
            "workers": check_workers(workers),
            "progress": progress,
        },
    )
    if alternative != "two-sided" and settings.level <= 0.5:
        raise ValueError(f"a one-sided confidence_level must be above 0.5; got {settings.level}")
    if extrapolate and method != "recommended":
        raise ValueError("extrapolate is for the recommended method; leave it out")
    return settings
