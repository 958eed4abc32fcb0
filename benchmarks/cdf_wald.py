"""Coverage of the Wald interval for F(t) from current-status data, beside the default."""

from itertools import product

import numpy as np
from reruns.chen_ren import SETTINGS

import survboot as sb

DATA_SETS = 300
SHARES = np.array([0.1, 0.5, 0.9])
METHODS = {
    "adjusted-lr": {},
    "wald, weibull": {"method": "wald"},
    "wald, kernel": {"method": "wald", "density": "kernel"},
}


def main() -> None:
    print(f"Rows are coverage, mean length and the share that are [0, 1], at F = {SHARES}.")
    for n, (name, options) in product((100, 400), METHODS.items()):
        limits = []
        for setting, (lifetime, inspection) in enumerate(SETTINGS):
            scenario = sb.study.Scenario(lifetime, n, inspection=inspection)
            times = lifetime.ppf(SHARES)
            limits += [
                tuple(sb.current_status.cdf_interval(sample, times, **options))
                for sample in scenario.draw(DATA_SETS, rng=[n, setting])
            ]
        low, high = np.swapaxes(limits, 0, 1)
        measures = (low <= SHARES) & (high >= SHARES), high - low, high - low == 1
        print(f"n = {n}, {name}\n{np.mean(measures, axis=1).round(3)}", flush=True)


if __name__ == "__main__":
    main()
