"""Flag rate, coverage, length and power of the rows of ``compare(adjust=)``.

Run as ``python benchmarks/adjusted_coverage.py [data sets] [part of a design's name] [--tuning]``.
Half of a design's data sets have a true effect, and half have none. The flags and the widening of
the limits were chosen on the designs of ``--tuning``, so only the others test them.
"""

import sys
import zlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri
from scipy.stats import qmc

import survboot as sb

TIMES, TAU, CENSORING = (0.25, 1.0), 1.0, (0.5, 3.0)
GRID = np.linspace(0, 1, 401) ** 2 * CENSORING[1]
POWER_ROWS = "restricted mean", "time lost"  # the differences whose size and power are given
METHODS = {
    "cox": {"adjust": "cox"},
    "cox, own baselines": {"adjust": "cox", "proportional": False},
    "weights, everyone": {"adjust": "weights"},
    "weights, treated": {"adjust": "weights", "target": "treated"},
    "weights, overlap": {"adjust": "weights", "target": "overlap"},
}


class Design(NamedTuple):
    """A cohort in which both models are right: Weibull hazards, and a logistic propensity."""

    n: int
    confounding: float  # the standard deviation of the log odds of treatment
    rate: float = 0.8  # the cumulative hazard at time 1 of a control at average risk
    ratio: float = 0.6  # the conditional hazard ratio, when there is an effect
    prognosis: float = 0.8  # the standard deviation of the log hazard
    log_odds: float = 0.0  # of treatment, on average
    shape: float = 1.0
    idle: int = 0  # further covariates, which affect nothing
    competing: float = 0.0  # the hazard of a second cause
    is_skewed: bool = False  # whether the marker is exponential, or else normal

    def subjects(self, uniform):
        """The covariates, propensities and relative risks that four uniform columns stand for."""
        age, is_male, stage = ndtri(uniform[:, 0]), uniform[:, 2] < 0.4, (3 * uniform[:, 3]) // 1
        marker = -np.log(uniform[:, 1]) - 1 if self.is_skewed else ndtri(uniform[:, 1])
        scores = np.array([age, marker, (is_male - 0.4) / 0.24**0.5, (stage - 1) * 1.5**0.5])
        chance = expit(self.log_odds + self.confounding * np.array([0.7, 0.5, 0.1, 0.5]) @ scores)
        risk = np.exp(self.prognosis * np.array([0.7, 0.1, 0.5, 0.5]) @ scores)
        stages = np.array(["I", "II", "III"])[stage.astype(int)]
        return {"age": age, "marker": marker, "male": is_male, "stage": stages}, chance, risk

    def draw(self, rng, ratio):
        covariates, chance, risk = self.subjects(rng.random((self.n, 4)))
        covariates |= {f"idle {k}": rng.normal(size=self.n) for k in range(self.idle)}
        is_treated = rng.random(self.n) < chance
        hazard = self.rate * risk * np.where(is_treated, ratio, 1)
        life = (rng.exponential(size=self.n) / hazard) ** (1 / self.shape)
        end = rng.uniform(*CENSORING, self.n)
        other = rng.exponential(1 / self.competing, self.n) if self.competing else end + 1
        ends = np.array([end, life, other])
        time, cause = ends.min(axis=0), ends.argmin(axis=0)
        kind = sb.CompetingRisks if self.competing else sb.RightCensored
        return {
            name: kind(time[arm], cause[arm], covariates={k: v[arm] for k, v in covariates.items()})
            for name, arm in (("treated", is_treated), ("control", ~is_treated))
        }

    def methods(self):
        return {k: v for k, v in METHODS.items() if not self.competing or v["adjust"] != "cox"}

    def truths(self, ratio, options):
        """By (kind, at, arm), from quasi-random subjects and a fine grid of times."""
        _, chance, risk = self.subjects(qmc.Sobol(4, seed=0).random(2**13))
        tilts = {"treated": chance, "overlap": chance * (1 - chance)}
        tilt = tilts.get(options.get("target"))
        found, free, falls = {}, [], []
        for arm, effect in ("treated", ratio), ("control", 1):
            hazards = np.outer(self.rate * effect * risk, GRID**self.shape)
            survival = np.average(np.exp(-hazards), axis=0, weights=tilt)
            spared = np.exp(-self.competing * _middles(GRID))
            falls.append(-np.diff(survival) * spared)
            free.append(_middles(survival) * spared)
            incidence = np.append(0, falls[-1].cumsum())
            lost = np.interp(TAU, GRID[1:], (_middles(incidence) * np.diff(GRID)).cumsum())
            found["time lost", TAU, arm], found["restricted mean", TAU, arm] = lost, TAU - lost
            if incidence[-1] > 0.5 and not self.competing:
                found["quantile", 0.5, arm] = np.interp(0.5, incidence, GRID)
            for t in TIMES:
                found["incidence", t, arm] = np.interp(t, GRID, incidence)
                found["survival", t, arm] = 1 - found["incidence", t, arm]
        for kind, at, arm in list(found):
            if arm == "treated" and (kind, at, "control") in found:
                found[kind, at, "difference"] = found[kind, at, arm] - found[kind, at, "control"]
        means = [found["restricted mean", TAU, arm] for arm in ("treated", "control")]
        found["restricted mean ratio", TAU, "difference"] = means[0] / means[1]
        is_conditional = options["adjust"] == "cox" or ratio == 1
        marginal = _marginal_ratio(free, falls)
        found["hazard ratio", None, "difference"] = ratio if is_conditional else marginal
        return found


def _middles(values):
    return (values[1:] + values[:-1]) / 2


def _marginal_ratio(free, falls):
    """The root of the expected score of Cox's model for two arms of equal weight."""
    followed = np.interp(_middles(GRID), CENSORING, (1, 0))

    def score(ratio):
        share = ratio * free[0] / (ratio * free[0] + free[1])
        return followed @ (falls[0] - share * (falls[0] + falls[1]))

    return brentq(score, 0.05, 20)


TUNING = {
    "trial, 60": Design(60, 0),
    "trial, 200": Design(200, 0, rate=0.4),
    "cohort, 100": Design(100, 1),
    "cohort, 200": Design(200, 0.7, rate=0.5, log_odds=-0.7),
    "cohort, 400": Design(400, 1.2),
    "cohort, 1000": Design(1000, 1.4, rate=0.3),
    "poor overlap, 300": Design(300, 2),
    "rare events, 600": Design(600, 0.8, rate=0.05),
    "many covariates, 150": Design(150, 0.7, rate=0.5, idle=10),
    "competing, 250": Design(250, 1, competing=0.5),
}
DESIGNS = {
    "trial, 100": Design(100, 0, rate=1.0, ratio=0.55, shape=1.3),
    "trial 2:1, 450": Design(450, 0, rate=0.6, ratio=0.7, log_odds=0.7, idle=3),
    "cohort, 100": Design(100, 0.9, rate=1.1, ratio=0.5, prognosis=0.7, shape=0.8),
    "cohort, 250": Design(250, 1.1, rate=0.9, ratio=0.55, log_odds=-0.3, shape=1.2),
    "cohort, skewed, 600": Design(600, 0.9, rate=0.7, ratio=1.5, prognosis=1, is_skewed=True),
    "cohort, 2000": Design(2000, 1.1, rate=0.6, ratio=0.8, prognosis=0.9, log_odds=-0.5),
    "poor overlap, 500": Design(500, 2.3, rate=0.9, shape=1.2),
    "rare events, 800": Design(800, -1, rate=0.06, ratio=0.5, log_odds=-0.4),
    "many covariates, 200": Design(200, 0.8, rate=0.6, ratio=0.55, idle=13),
    "competing, 400": Design(400, -0.9, rate=0.6, competing=0.4, log_odds=0.3),
}


class Outcome(NamedTuple):
    """What became of one row in one data set."""

    design: str
    method: str
    kind: str
    is_comparison: bool
    has_effect: bool
    is_flagged: bool
    is_covered: bool
    length: float  # over that of the unadjusted percentile interval
    is_significant: bool
    data_set: int


def rows_of(arms, **options):
    """The rows of a report by (kind, at, arm), with only the first of competing causes."""
    if isinstance(arms["control"], sb.RightCensored):
        options["quantiles"] = [0.5]
    report = sb.compare(arms, reference="control", times=TIMES, tau=TAU, **options)
    return {
        (
            row["kind"],
            None if np.isnan(row["at"]) else row["at"],
            "difference" if row["reference"] else row["arm"],
        ): row
        for row in report.rows
        if row["cause"] in (None, "1")
    }


def _length(row):
    with np.errstate(all="ignore"):
        limits = np.array([row["low"], row["high"]])
        return np.diff(np.log(limits) if "ratio" in row["kind"] else limits)[0]


def outcomes(name, design, data_sets, B=999):
    rng, methods = np.random.default_rng(zlib.crc32(repr(design).encode())), design.methods()
    ratios = 1, design.ratio
    truths = {(r, m): design.truths(r, options) for r in ratios for m, options in methods.items()}
    for index in range(data_sets):
        ratio = ratios[index % 2]
        arms = design.draw(rng, ratio)
        plain = rows_of(arms, method="efron", B=B, rng=rng, workers=1)
        for method, options in methods.items():
            for key, row in rows_of(arms, **options, B=B, rng=rng, workers=1).items():
                truth = truths[ratio, method].get(key)
                if truth is not None:
                    is_missed = truth < row["low"] or truth > row["high"]
                    with np.errstate(all="ignore"):
                        length = _length(row) / _length(plain[key])
                    yield Outcome(
                        name,
                        method,
                        row["kind"],
                        key[2] == "difference",
                        ratio != 1,
                        row["unreliable"] or np.isnan(row["low"]),
                        not is_missed,
                        length,
                        row["pvalue"] < 0.05,
                        index,
                    )


def _mean(values):
    return np.mean(values) if len(values) else np.nan


def summary(found):
    """Rows of one data set err together, so the standard error is over data sets."""
    kept = [each for each in found if not each.is_flagged]
    coverage, residuals = _mean([each.is_covered for each in kept]), defaultdict(float)
    for each in kept:
        residuals[each.design, each.data_set] += (each.is_covered - coverage) / len(kept)
    lengths = [each.length for each in kept if 0 < each.length < np.inf]
    tests = [each for each in found if each.is_comparison and each.kind in POWER_ROWS]
    return {
        "flagged": 1 - len(kept) / len(found),
        "covered": coverage,
        "error": np.linalg.norm(list(residuals.values())),
        "if flagged": _mean([each.is_covered for each in found if each.is_flagged]),
        "length": np.median(lengths) if lengths else np.nan,
        "size": _mean([each.is_significant for each in tests if not each.has_effect]),
        "power": _mean([each.is_significant for each in tests if each.has_effect]),
    }


def print_table(found, *fields):
    groups = defaultdict(list)
    for each in found:
        groups[", ".join(str(getattr(each, field)) for field in fields)].append(each)
    print(f"\n{', '.join(fields):52}", *(f"{name:>10}" for name in summary(found)))
    for name, own in groups.items():
        print(f"{name:52}", *(f"{value:10.3f}" for value in summary(own).values()), flush=True)


def main(arguments):
    designs = TUNING if "--tuning" in arguments else DESIGNS
    given = [argument for argument in arguments if argument != "--tuning"]
    data_sets, part = int(given[0]) if given else 200, "".join(given[1:])
    found = []
    for name, design in designs.items():
        if part in name:
            own = list(outcomes(name, design, data_sets))
            print_table(own, "design", "method")
            found += own
    print_table(found, "method", "kind", "is_comparison")
    print_table(found, "method", "has_effect")
    return found


if __name__ == "__main__":
    main(sys.argv[1:])
