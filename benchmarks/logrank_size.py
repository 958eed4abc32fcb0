"""Size and power of the log-rank test under unequal weights, with and without its correction.

Run as ``python benchmarks/logrank_size.py [samples] [part of a design's name]``. Power is from a
quarter as many samples, at a hazard ratio of 0.6 for the first arm.
"""

import sys

import numpy as np
from hard_designs import DESIGNS as HARD_DESIGNS
from hard_designs import Riskier
from hazard_ratio_coverage import log_normal, propensity
from scipy.special import ndtr, softmax

import survboot as sb


def a_fifth_treated(rng, ratio):
    (design,) = (each for each in HARD_DESIGNS if "a fifth of 250" in each.name)
    return design.arms(rng, [Riskier(design.lifetime, ratio), design.lifetime])


def several_arms(n, slopes):
    """Inverse weights for a multinomial propensity, with a confounder that sways the lifetime."""

    def draw(rng, ratio):
        confounder, noise = rng.normal(size=(2, n))
        chances = softmax(np.outer(confounder, slopes), axis=1)
        arm = (rng.random((n, 1)) > chances.cumsum(axis=1)).sum(axis=1)
        life = -np.log(ndtr(0.6 * confounder + 0.8 * noise)) / np.where(arm == 0, ratio, 1)
        limit, weights = rng.uniform(1, 3, n), 1 / chances[np.arange(n), arm]
        time, event = np.minimum(life, limit), life <= limit
        chosen = [arm == index for index in range(len(slopes))]
        return [sb.RightCensored(time[c], event[c], weights=weights[c]) for c in chosen]

    return draw


def sites(count, size):
    """Each site has subjects in both arms, and shares a weight and part of the lifetime."""

    def draw(rng, ratio):
        site = np.arange(count).repeat(size)
        weights, shared = rng.lognormal(0, 0.6, count)[site], rng.normal(size=count)[site]
        arms = []
        for hazard in ratio, 1:
            life = -np.log(ndtr(0.6 * shared + 0.8 * rng.normal(size=len(site)))) / hazard
            arms.append(sb.RightCensored(life.clip(0, 2), life < 2, weights=weights, cluster=site))
        return arms

    return draw


# The correction was chosen on the first design, and on no other of these.
DESIGNS = {
    "a fifth of 250 treated": (a_fifth_treated, {}),
    "a tenth of 500 treated": (propensity(500, 0.8, -0.5, 2, -2.4), {}),
    "a third of 120 treated": (propensity(120, 1.0, 0.5, 3, -0.8), {}),
    "a quarter of 1,000 treated": (propensity(1000, 1.2, 0.7, 1.5, -1.4), {}),
    "a third of 300 treated, rho = 1": (propensity(300, 0.9, 0.5, 2, -0.8), {"rho": 1}),
    "a third of 300 treated, gamma = 1": (propensity(300, 0.9, 0.5, 2, -0.8), {"gamma": 1}),
    "log-normal(1.2), 80 and 80": (log_normal((80, 80), 1.2, 2), {}),
    "four arms, 300 in all": (several_arms(300, [-0.8, 0, 0.3, 0.8]), {}),
    "25 weighted sites": (sites(25, 3), {}),
}


def summary(studies, **options):
    tests = [sb.logrank_test(arms, **options) for arms in studies]
    rejected, flagged = np.array([(t.pvalue < 0.05, bool(t.notes)) for t in tests]).T
    clear = f"{rejected[~flagged].mean():.3f}" if not flagged.all() else "-"
    return f"{rejected.mean():.3f} (flagged {flagged.mean():.2f}, unflagged {clear})"


def main(samples, part):
    for name, (draw, options) in DESIGNS.items():
        if part not in name:
            continue
        rng = np.random.default_rng(26)
        for label, ratio, count in ("size", 1, samples), ("power", 0.6, samples // 4):
            studies = [draw(rng, ratio) for _ in range(count)]
            plain, corrected = (summary(studies, correction=c, **options) for c in (False, True))
            print(f"{name}, {label}: robust {plain}, corrected {corrected}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000, "".join(sys.argv[2:]))
