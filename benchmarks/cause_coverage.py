"""The coverage of intervals for competing risks, behind docs/competing-risks.md.

python benchmarks/cause_coverage.py [--N 500] [--rows FILE] [--only TEXT] [--strata]

The methods were chosen on the "developing" designs, and the "confirming" ones were run afterwards.
"""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, special

import survboot as sb


class Cause(NamedTuple):
    """A share of subjects have it first, at Weibull times."""

    share: float
    scale: float = 1.0
    shape: float = 1.0

    def incidence(self, t: float) -> float:
        return -self.share * float(np.expm1(-((t / self.scale) ** self.shape)))

    def time_lost(self, tau: float) -> float:
        return integrate.quad(self.incidence, 0, tau, points=[min(self.scale, tau)])[0]


class Arm(NamedTuple):
    n: int
    own: Cause
    other: Cause = Cause(0.4)
    follow_up: tuple[float, float] = (0.5, 4)  # uniform
    spread: float = 0  # of log-normal weights
    tilt: float = 1  # how many times too often those who get the cause are sampled
    clusters: int = 0
    correlation: float = 0.3  # within a cluster, of the normal scores that decide the cause
    late: float = 0  # the share who enter at a uniform time up to 1
    visits: float = 0  # times are rounded up to multiples of this

    def draw(self, rng: np.random.Generator, name: str) -> sb.CompetingRisks:
        n, own, options = self.n, self.own, dict[str, Any]()
        scores = rng.normal(size=(2, n))
        if self.clusters:
            cluster = np.arange(n) % self.clusters
            shared = rng.normal(size=(2, self.clusters))[:, cluster]
            scores = scores * (1 - self.correlation) ** 0.5 + shared * self.correlation**0.5
            options["cluster"] = np.char.add(name, cluster.astype(str))
        fate, level = special.ndtr(scores)
        is_own = fate < own.share * self.tilt / (own.share * self.tilt + 1 - own.share)
        is_other = ~is_own & (rng.random(n) * (1 - own.share) < self.other.share)
        times = [c.scale * (-np.log(level)) ** (1 / c.shape) for c in (own, self.other)]
        life, limit = np.select([is_own, is_other], times, np.inf), rng.uniform(*self.follow_up, n)
        if self.visits:
            life, limit = (np.ceil(each / self.visits) * self.visits for each in (life, limit))
        time, cause = np.minimum(life, limit), (life <= limit) * (is_own + 2 * is_other)
        if self.spread or self.tilt != 1:
            options["weights"] = rng.lognormal(0, self.spread, n) / np.where(is_own, self.tilt, 1)
        if self.late:
            entry = rng.random(n) * (rng.random(n) < self.late)
            time, cause, options["entry"] = (each[entry < time] for each in (time, cause, entry))
        return sb.CompetingRisks(time, cause, causes=[1, 2], **options)


class Design(NamedTuple):
    family: str
    a: Arm
    changes: dict[str, Any]  # from the first arm to the second
    t: float
    part: str = "developing"

    @property
    def b(self) -> Arm:
        return self.a._replace(**self.changes)


COMMON, RARE, SCARCE, LATE = Cause(0.4), Cause(0.03), Cause(0.015), Cause(0.08, 1.7, 6)
DESIGNS = [
    Design("Ordinary", Arm(100, COMMON), {}, 1.5),
    Design("Ordinary", Arm(60, Cause(0.3, 1, 2)), {"other": Cause(0.7, 0.3)}, 2),
    Design("Ordinary", Arm(100, COMMON), {"own": Cause(0.2)}, 1.5),
    Design("Small", Arm(10, COMMON), {}, 1),
    Design("Small", Arm(20, Cause(0.8, 0.5), Cause(0.2)), {"n": 8}, 1.5),
    Design("Rare cause", Arm(100, RARE, Cause(0.9)), {}, 2),
    Design("Rare cause", Arm(30, Cause(0.04, 0.05)), {"n": 300}, 1),
    Design("Rare cause", Arm(400, Cause(0.02, 2, 3)), {"own": Cause(0.005)}, 2),
    Design("No events so far", Arm(40, Cause(0.3, 2, 3)), {"n": 200}, 0.6),
    Design("Unequal arms", Arm(15, COMMON, follow_up=(0, 2.5)), {"n": 300, "follow_up": (3, 3)}, 1),
    Design("Heavy censoring", Arm(50, COMMON, follow_up=(0, 2)), {}, 1.8),
    Design("Past follow-up", Arm(200, COMMON, follow_up=(0.5, 1)), {"follow_up": (3, 4)}, 2.5),
    Design("Past follow-up", Arm(25, Cause(0.1, 0.3), Cause(0.9), (0, 1)), {}, 1.5),
    Design("Weights", Arm(100, COMMON, spread=1), {}, 1.5),
    Design("Weights", Arm(100, RARE, spread=0.7), {"n": 300}, 1.5),
    Design("Weights", Arm(80, Cause(0.05), tilt=8), {}, 1.5),
    Design("Weights", Arm(80, Cause(0.2), tilt=0.2), {"tilt": 1}, 1.5),
    Design("Clusters", Arm(100, COMMON, clusters=5), {}, 1.5),
    Design("Clusters", Arm(200, Cause(0.06), clusters=10), {"clusters": 40}, 1.5),
    Design("Delayed entry", Arm(100, COMMON, late=0.8), {}, 1.5),
    Design("Delayed entry", Arm(150, Cause(0.15, 0.5), late=1), {"late": 0}, 1.5),
]
DESIGNS += [
    design._replace(part="confirming")
    for design in [
        Design("Ordinary", Arm(80, Cause(0.5, 1.5, 0.6), visits=0.25), {"other": Cause(0.1)}, 2),
        Design("Small", Arm(12, Cause(0.6, 1, 3), Cause(0.3, 0.2)), {"n": 6}, 1.2),
        Design("Rare cause", Arm(250, Cause(0.012, 0.3), Cause(0.98, 0.6)), {"n": 60}, 3),
        Design("No events so far", Arm(25, Cause(0.5, 3, 2)), {"own": Cause(0.2, 3, 2)}, 1),
        Design("Unequal arms", Arm(20, Cause(0.12, 0.2)), {"n": 500, "other": Cause(0.85)}, 0.8),
        Design("Heavy censoring", Arm(120, Cause(0.5, 2, 2), follow_up=(0, 2.2)), {"n": 30}, 2),
        Design("Past follow-up", Arm(80, Cause(0.9, 1.6, 6), Cause(0.1), (0.8, 1.2)), {}, 3),
        Design("Weights", Arm(150, Cause(0.15, 1, 2), spread=0.8, tilt=0.5), {"tilt": 3}, 2),
        Design("Clusters", Arm(120, Cause(0.25), clusters=8, correlation=0.5), {"n": 48}, 2),
        Design("Delayed entry", Arm(200, Cause(0.08, 0.7), Cause(0.8), late=0.9), {"n": 70}, 2),
        Design("Rare, differing", Arm(150, Cause(0.08, 1.2)), {"own": Cause(0.02, 1.2)}, 1.5),
        Design("Rare, differing", Arm(150, Cause(0.07), follow_up=(0, 2.6)), {"own": SCARCE}, 2),
        Design("Rare, differing", Arm(150, LATE, follow_up=(0, 2.6)), {"own": SCARCE}, 2),
        Design("Common, differing", Arm(120, Cause(0.45, 1, 1.5)), {"own": Cause(0.25)}, 2),
    ]
]
KINDS = {"incidence": (sb.Incidence, Cause.incidence), "time lost": (sb.TimeLost, Cause.time_lost)}

# The number of strata, each arm's subjects in one, and the end of follow-up.
STRATIFIED = [
    (60, 1, 4, 3), (60, 1, 4, 20), (10, 1, 4, 20), (60, 1, 4, 1), (60, 1, 2, 3), (30, 2, 8, 20),
    (60, 1, 1, 3), (30, 2, 2, 20), (20, 5, 5, 3), (20, 5, 10, 3), (8, 12, 24, 20), (4, 40, 40, 3),
]  # fmt: skip


def gray(a: Any, b: Any) -> tuple[bool, bool]:
    """Whether it keeps the null, and whether it says that it is unreliable."""
    try:
        test = sb.gray_test([a, b], 1)
    except ValueError:  # no event
        return True, True
    return test.pvalue >= 0.05, bool(test.notes)


def stratified_gray(N: int, index: int) -> dict[str, Any]:
    """The null is true, and half of all events are of the other cause."""
    (strata, *sizes, end), rng = STRATIFIED[index], np.random.default_rng(index)

    def draw(n: int) -> sb.CompetingRisks:
        life, limit = rng.exponential(1, n), rng.uniform(0, end, n)
        cause, labels = rng.integers(1, 3, n) * (life < limit), np.arange(n) % strata
        return sb.CompetingRisks(np.minimum(life, limit), cause, causes=[1, 2], strata=labels)

    kept, flagged = np.array([gray(*(draw(strata * m) for m in sizes)) for _ in range(N)]).T
    about = {"strata": strata, "arms": sizes, "follow-up": end}
    return about | {"rejects": 1 - kept.mean(), "flagged": flagged.mean()}


def run(N: int, index: int) -> pd.DataFrame:
    design, rng, rows, wanted = DESIGNS[index], np.random.default_rng(index), [], []
    for kind, (statistic, value) in KINDS.items():
        x, y = (value(arm.own, design.t) for arm in (design.a, design.b))
        one = statistic(design.t, 1)
        wanted += [(kind, "a", one, x), (kind, "b", one, y)]
        wanted.append((kind, "a - b", sb.Difference(one), x - y))
    is_tested = design.a.own == design.b.own
    is_tested &= design.family not in ("Weights", "Clusters", "Delayed entry")
    for _ in range(N):
        a, b = design.a.draw(rng, "a"), design.b.draw(rng, "b")
        data = {"a": a, "b": b, "a - b": (a, b)}
        for method in "recommended", "classical":
            for kind, group, statistic, truth in wanted:
                found = sb.confidence_interval(data[group], statistic, method=method)
                low, high = found.low, found.high
                power = (low > 0 or high < 0) if group == "a - b" and truth else np.nan
                rows.append(
                    (method, kind, group, low <= truth <= high, found.unreliable, high - low, power)
                )
        if is_tested:
            rows.append(("Gray's test", "size", "a - b", *gray(a, b), np.nan, np.nan))
    keys, figures = ["method", "kind", "group"], ["covered", "flagged", "length", "power"]
    table = pd.DataFrame(rows, columns=keys + figures).astype(dict.fromkeys(figures, float))
    table["unflagged covered"] = table["covered"].where(table["flagged"] == 0)
    about = {"design": index, "family": design.family, "part": design.part}
    return table.groupby(keys).mean().reset_index().assign(**about)


def show(table: pd.DataFrame) -> None:
    by_method = table.set_index(["method", "design", "family", "kind", "group"])
    ours, classical = by_method.loc["recommended"], by_method.loc["classical"]
    rows = ours.assign(
        classical=classical["covered"],
        length=ours["length"] / classical["length"],
        classical_power=classical["power"],
    )
    summary = rows.groupby(["part", "family"], sort=False).agg(
        {"flagged": "mean", "unflagged covered": "min", "classical": "min", "length": "median"}
    )
    powers = rows.dropna(subset="power")
    for title, found in {
        "Lowest coverage, and median length over the classical one": summary,
        "True differences": powers[["covered", "classical", "length", "power", "classical_power"]],
        "Gray's test": table[table["kind"] == "size"][["family", "covered", "flagged"]],
    }.items():
        print(f"\n{title}\n{found.round(3).to_string()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--N", type=int, default=500)
    parser.add_argument("--only", default="", help="run the designs whose family or part has this")
    parser.add_argument("--rows", metavar="FILE", help="also save every row's figures, as CSV")
    parser.add_argument("--strata", action="store_true", help="run the stratified Gray's test only")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    if arguments.strata:
        print(pd.DataFrame(stratified_gray(arguments.N, i) for i in range(len(STRATIFIED))))
        parser.exit()
    chosen = [i for i, d in enumerate(DESIGNS) if arguments.only in f"{d.family} {d.part}"]
    results = pd.concat([run(arguments.N, i) for i in chosen], ignore_index=True)
    if arguments.rows:
        results.to_csv(arguments.rows, index=False)
    show(results)
