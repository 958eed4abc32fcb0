"""Designs that real studies have, on which the reports' coverage is measured.

A design draws two arms from a generator. The second has the design's lifetime law, and the first
has a multiple of its hazard: 1 for no effect, or the design's `ratio`. No method was chosen or
tuned on the "fresh" designs.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import survboot as sb

Draw = Callable[[np.random.Generator, Any], Any]


class Lifetime:
    """A mixture of SciPy laws; the probability that is left over never has the event."""

    def __init__(self, *parts: tuple[float, Any]) -> None:
        self.parts = parts
        self.grid = np.unique(
            np.concatenate([law.ppf(np.linspace(0, 1, 4001)[:-1]) for _, law in parts])
        )
        self.levels = 1 - self.sf(self.grid)

    def sf(self, t: Any) -> Any:
        return 1 - sum(share * law.cdf(t) for share, law in self.parts)

    def ppf(self, u: Any) -> Any:
        if len(self.parts) == 1:
            share, law = self.parts[0]
            return np.where(u < share, law.ppf(np.minimum(u / share, 1)), np.inf)
        return np.interp(u, self.levels, self.grid, right=np.inf)


class Riskier(NamedTuple):
    """A lifetime whose hazard is a multiple of another's."""

    law: Any
    ratio: float

    def sf(self, t: Any) -> Any:
        return self.law.sf(t) ** self.ratio

    def ppf(self, u: Any) -> Any:
        return self.law.ppf(1 - (1 - u) ** (1 / self.ratio))


class RoundedUp(NamedTuple):
    """A lifetime as recorded at the next of regular visits."""

    law: Any
    gap: float

    def sf(self, t: Any) -> Any:
        return self.law.sf(np.floor(t / self.gap) * self.gap)

    def ppf(self, u: Any) -> Any:
        return np.ceil(self.law.ppf(u) / self.gap) * self.gap


def plain(law: Any) -> Lifetime:
    return Lifetime((1, law))


class Design(NamedTuple):
    family: str
    name: str
    lifetime: Any
    arms: list[Draw] | Draw  # one function for each arm, or one that takes both arms' laws
    times: list[float]
    tau: float | None
    ratio: float = 2
    quantiles: tuple[float, ...] = (0.25, 0.5, 0.75)
    fit: str | None = None  # the reports' `family`
    fresh: bool = False

    def laws(self, ratio: float) -> list[Any]:
        return [Riskier(self.lifetime, ratio), self.lifetime]

    def draw(self, ratio: float, rng: np.random.Generator) -> tuple[Any, ...]:
        if callable(self.arms):
            return tuple(self.arms(rng, self.laws(ratio)))
        return tuple(arm(rng, law) for arm, law in zip(self.arms, self.laws(ratio), strict=True))


def censor(life: Any, limit: Any, **options: Any) -> sb.RightCensored:
    return sb.RightCensored(np.minimum(life, limit), life <= limit, **options)


def followed(n: int, end: float, start: float | None = None) -> Draw:
    """To a fixed date, or for a time that is uniform from `start` to `end`."""
    return lambda rng, law: censor(
        law.ppf(rng.random(n)), rng.uniform(end if start is None else start, end, n)
    )


def weighted(n: int, end: float, spread: float, tilt: float = 0) -> Draw:
    """Log-normal weights; with `tilt`, the short-lived are under-sampled by up to that factor."""

    def draw(rng: np.random.Generator, law: Lifetime) -> Any:
        level = rng.random(n)
        weights = rng.lognormal(0, spread, n)
        if tilt:  # the sampling density of the level is proportional to tilt ** level
            level = np.log1p(level * (tilt - 1)) / np.log(tilt)
            weights *= tilt**-level
        return censor(law.ppf(level), rng.uniform(end / 2, end, n), weights=weights)

    return draw


def _alike(rng: np.random.Generator, labels: Any, correlation: float) -> Any:
    """Uniform levels, with a normal copula within each label."""
    shared = rng.normal(size=labels.max() + 1)[labels] * correlation**0.5
    return special.ndtr(shared + rng.normal(size=len(labels)) * (1 - correlation) ** 0.5)


def clustered(sizes: list[int], end: float, correlation: float, arm: int = 0) -> Draw:
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return lambda rng, law: censor(
        law.ppf(_alike(rng, labels, correlation)),
        rng.uniform(end / 2, end, len(labels)),
        cluster=labels + 1000 * arm,
    )


def paired(pairs: int, end: float, correlation: float) -> Draw:
    def draw(rng: np.random.Generator, laws: list[Any]) -> Any:
        labels, limit = np.arange(pairs), rng.uniform(end / 2, end, pairs)
        levels = _alike(rng, np.tile(labels, 2), correlation).reshape(2, -1)
        return [
            censor(law.ppf(u), limit, cluster=labels) for law, u in zip(laws, levels, strict=True)
        ]

    return draw


def confounded(n: int, end: float, slope: float, intercept: float = 0) -> Draw:
    """A normal covariate sways both the arm and the lifetime; weights are inverse propensities."""

    def draw(rng: np.random.Generator, laws: list[Any]) -> Any:
        covariate, limit = rng.normal(size=n), rng.uniform(end / 2, end, n)
        level = special.ndtr(0.6 * covariate + 0.8 * rng.normal(size=n))
        propensity = special.expit(intercept + slope * covariate)
        treated = rng.random(n) < propensity
        return [
            censor(law.ppf(level[arm]), limit[arm], weights=1 / chance[arm])
            for law, arm, chance in zip(
                laws, (treated, ~treated), (propensity, 1 - propensity), strict=True
            )
        ]

    return draw


def entering(n: int, latest: float, at_once: float, stay: float) -> Draw:
    def draw(rng: np.random.Generator, law: Lifetime) -> Any:
        life = law.ppf(rng.random(20 * n))
        entry = rng.uniform(0, latest, 20 * n) * (rng.random(20 * n) > at_once)
        seen = np.flatnonzero(life > entry * 1.001)[:n]
        return censor(life[seen], entry[seen] + stay, entry=entry[seen])

    return draw


def visited(n: int, gap: float, end: float, jitter: float = 0, missed: float = 0) -> Draw:
    def draw(rng: np.random.Generator, law: Lifetime) -> Any:
        life, due = law.ppf(rng.random((n, 1))), np.arange(gap, end + gap / 2, gap)
        visits = due + jitter * rng.uniform(-1, 1, (n, len(due)))
        kept = rng.random(visits.shape) >= missed
        return sb.IntervalCensored(
            np.where(kept & (visits < life), visits, 0).max(axis=1),
            np.where(kept & (visits >= life), visits, np.inf).min(axis=1),
        )

    return draw


def detected(n: int, limits: list[float]) -> Draw:
    def draw(rng: np.random.Generator, law: Lifetime) -> Any:
        value, limit = law.ppf(rng.random(n)), rng.choice(limits, n)
        return sb.LeftCensored(np.maximum(value, limit), value >= limit)

    return draw


def surveyed(each: int, ages: Any) -> Draw:
    time = np.repeat(ages, each)
    return lambda rng, law: sb.CurrentStatus(time, law.ppf(rng.random(len(time))) <= time)


WEIBULL, EXPONENTIAL = plain(stats.weibull_min(1.5, scale=50)), plain(stats.expon(scale=20))
LOGNORMAL, GAMMA = plain(stats.lognorm(1, scale=20)), plain(stats.gamma(3, scale=8))
EARLY_AND_LATE = Lifetime((0.06, stats.uniform(0, 1)), (0.3, stats.uniform(22, 2)))
CURE = Lifetime((0.4, stats.expon(scale=10)))


def early(share: float, later: float = 2000) -> Lifetime:
    return Lifetime((share, stats.uniform(0, 1)), (1 - share, stats.expon(1, later)))


def _designs() -> dict[str, list[tuple[Any, ...]]]:
    return {
        "Short follow-up": [
            (
                "500 to 12 and 500 to 48",
                WEIBULL,
                [followed(500, 12), followed(500, 48)],
                [10, 30],
                24,
            ),
            ("a cure fraction", CURE, [followed(60, 60, 20), followed(60, 40, 10)], [10, 36], 36),
            (
                "20 to 15 and 200 to 80",
                GAMMA,
                [followed(20, 15, 5), followed(200, 80)],
                [12, 20],
                20,
                0.5,
            ),
            (
                "a plateau near one half",
                Lifetime((0.52, stats.gamma(2, scale=4))),
                [followed(80, 50, 25)] * 2,
                [8, 24],
                24,
                0.5,
            ),
        ],
        "Rare events": [
            ("6% early and 30% late, 40", EARLY_AND_LATE, [followed(40, 24)] * 2, [1, 23], 24),
            (
                "4% early, 30 and 300",
                early(0.04),
                [followed(30, 60), followed(300, 60)],
                [1, 30],
                30,
            ),
            (
                "8% early, 30 and 300",
                early(0.08),
                [followed(30, 60), followed(300, 60)],
                [1, 30],
                30,
            ),
            (
                "5% early, then 30%",
                Lifetime((0.05, stats.uniform(0, 1)), (0.3, stats.uniform(25, 5))),
                [followed(30, 60), followed(300, 60)],
                [1, 28],
                30,
            ),
            (
                "2% early, 100 and 40",
                early(0.02, 900),
                [followed(100, 60, 10), followed(40, 60, 10)],
                [1, 24],
                36,
                0.5,
            ),
            (
                "Weibull(0.5), 20 and 60",
                plain(stats.weibull_min(0.5, scale=100)),
                [followed(20, 90), followed(60, 90)],
                [0.05, 1],
                2,
                0.5,
            ),
        ],
        "Unequal arms": [
            ("5 and 50", EXPONENTIAL, [followed(5, 100, 0), followed(50, 30, 0)], [7, 14], 14),
            (
                "8 and 160",
                LOGNORMAL,
                [followed(8, 40, 10), followed(160, 120, 0)],
                [10, 20],
                25,
                0.5,
            ),
        ],
        "Heavy ties": [
            (
                "yearly visits, 500",
                RoundedUp(stats.expon(scale=18), 12),
                [followed(500, 60)] * 2,
                [12, 24],
                36,
                3,
            ),
        ],
        "Weights": [
            ("propensity, 300 in all", EXPONENTIAL, confounded(300, 60, 1), [3, 14], 25, 1.5),
            (
                "rare events, 30",
                early(0.04),
                [weighted(30, 60, 0.5), weighted(100, 60, 0.5)],
                [1, 30],
                30,
            ),
            ("log-normal(1), 50", EXPONENTIAL, [weighted(50, 60, 1)] * 2, [3, 14], 25),
            (
                "tilted 10 to 1, 60",
                EXPONENTIAL,
                [weighted(60, 60, 0.3, 10), followed(60, 60)],
                [3, 14],
                25,
            ),
            ("log-normal(1.5), 200", GAMMA, [weighted(200, 70, 1.5)] * 2, [8, 22], 30, 0.5),
            (
                "tilted 1 to 5, 25",
                LOGNORMAL,
                [weighted(25, 90, 0.5, 0.2), weighted(80, 90, 0.5)],
                [8, 30],
                40,
                0.5,
            ),
        ],
        "Clusters": [
            (
                "5 of 20",
                EXPONENTIAL,
                [clustered([20] * 5, 60, 0.3, arm) for arm in (0, 1)],
                [3, 14],
                25,
            ),
            (
                "4 of 25",
                EXPONENTIAL,
                [clustered([25] * 4, 60, 0.5, arm) for arm in (0, 1)],
                [3, 14],
                25,
            ),
            (
                "rare events, 10 of 10",
                early(0.04),
                [clustered([10] * 10, 60, 0.5, arm) for arm in (0, 1)],
                [1, 30],
                30,
            ),
            ("15 pairs", EXPONENTIAL, paired(15, 60, 0.7), [3, 14], 25),
            (
                "uneven, 6 and 30",
                GAMMA,
                [clustered([4, 6, 10, 15, 30, 60], 70, 0.2), clustered([5] * 30, 70, 0.2, 1)],
                [12, 22],
                30,
                0.5,
            ),
            ("80 pairs", LOGNORMAL, paired(80, 90, 0.9), [8, 30], 40, 0.5),
        ],
        "Delayed entry": [
            ("30% from the start", EXPONENTIAL, [entering(60, 20, 0.3, 40)] * 2, [5, 14], 25),
            ("none from the start", WEIBULL, [entering(100, 50, 0, 30)] * 2, [20, 40], 50),
            (
                "10% from the start",
                GAMMA,
                [entering(80, 30, 0.1, 25), entering(200, 15, 0.1, 40)],
                [12, 22],
                30,
                0.5,
            ),
        ],
        "Visits": [
            ("irregular, 400", EXPONENTIAL, [visited(400, 6, 36, 1)] * 2, [9, 12], 24, 0.65),
            (
                "every 6 and every 12",
                EXPONENTIAL,
                [visited(150, 6, 48), visited(150, 12, 48)],
                [10, 24],
                24,
            ),
            (
                "every 6, 25 subjects",
                WEIBULL,
                [visited(25, 6, 60), visited(25, 6, 36)],
                [6, 40],
                30,
            ),
            (
                "irregular, some missed",
                GAMMA,
                [visited(80, 8, 48, 3, 0.3), visited(80, 4, 48, 1, 0.3)],
                [10, 22],
                30,
                0.5,
            ),
            (
                "every 3, half missed",
                LOGNORMAL,
                [visited(200, 3, 36, 0, 0.5)] * 2,
                [9, 20],
                30,
                0.5,
            ),
        ],
        "Non-detects": [
            (
                "60% of 10 and of 100",
                EXPONENTIAL,
                [detected(10, [18]), detected(100, [18])],
                [10, 30],
                40,
            ),
            (
                "three limits",
                LOGNORMAL,
                [detected(40, [5, 15, 30]), detected(60, [10])],
                [8, 25],
                60,
                0.5,
            ),
        ],
        "Grouped surveys": [
            (
                "5 ages of 1,000",
                EXPONENTIAL,
                [surveyed(1000, [2, 4.5, 10, 20, 40])] * 2,
                [4.5, 7],
                None,
            ),
            (
                "5 ages of 20",
                WEIBULL,
                [surveyed(20, [10, 25, 40, 55, 80]), surveyed(20, [15, 30, 45, 60, 75])],
                [10, 40],
                None,
            ),
            ("30 ages of 15", GAMMA, [surveyed(15, np.arange(2, 62, 2))] * 2, [6, 22], None, 0.5),
            (
                "8 ages of 100",
                LOGNORMAL,
                [surveyed(100, np.arange(5, 85, 10)), surveyed(100, np.arange(10, 90, 10))],
                [5, 25],
                None,
                0.5,
            ),
        ],
    }


def _fresh_designs() -> dict[str, list[tuple[Any, ...]]]:
    bathtub = Lifetime(
        (0.15, stats.weibull_min(0.6, scale=2)), (0.85, stats.weibull_min(5, scale=40))
    )
    waves = Lifetime((0.35, stats.gamma(9, scale=0.7)), (0.45, stats.gamma(30, scale=1)))
    heavy = plain(stats.lomax(1.2, scale=15))
    return {
        "Short follow-up": [
            (
                "a bathtub, 45 to 30 and 70 to 55",
                bathtub,
                [followed(45, 30, 15), followed(70, 55, 5)],
                [5, 28],
                28,
            )
        ],
        "Rare events": [
            (
                "1% of 250 and of 600",
                plain(stats.expon(scale=3000)),
                [followed(250, 40, 20), followed(600, 40, 20)],
                [10, 30],
                30,
                3,
            )
        ],
        "Unequal arms": [
            (
                "two waves, 14 and 90",
                waves,
                [followed(14, 60, 20), followed(90, 60, 0)],
                [8, 30],
                35,
            )
        ],
        "Heavy ties": [
            ("quarterly visits, 60", RoundedUp(heavy, 3), [followed(60, 36)] * 2, [3, 18], 24, 0.6)
        ],
        "Weights": [
            (
                "propensity, a fifth of 250 treated",
                bathtub,
                confounded(250, 70, -0.7, -1.5),
                [5, 35],
                40,
                0.6,
            )
        ],
        "Clusters": [
            (
                "12 of 3 to 14",
                waves,
                [clustered(list(range(3, 15)), 60, 0.15, arm) for arm in (0, 1)],
                [8, 30],
                35,
                1.7,
            )
        ],
        "Delayed entry": [
            (
                "half from the start, 35 and 120",
                heavy,
                [entering(35, 25, 0.5, 30), entering(120, 10, 0.5, 40)],
                [4, 20],
                28,
            )
        ],
        "Visits": [
            (
                "every 4, a fifth missed, 70",
                waves,
                [visited(70, 4, 40, 0, 0.2)] * 2,
                [6, 28],
                32,
                0.55,
            )
        ],
        "Non-detects": [
            (
                "two limits, 25 and 80",
                heavy,
                [detected(25, [2, 8]), detected(80, [2, 8])],
                [5, 20],
                40,
            )
        ],
    }


DESIGNS = [
    *(Design(family, *rest) for family, rows in _designs().items() for rest in rows),
    Design(
        "Weibull fits",
        "22 and 200, uncensored",
        WEIBULL,
        [followed(22, 500), followed(200, 500)],
        [40, 90],
        60,
        fit="weibull",
    ),
    *(
        Design(family, *rest, fresh=True)
        for family, rows in _fresh_designs().items()
        for rest in rows
    ),
]
