"""
Exact and simulated bootstrap
=============================

For a quantile or a survival probability, `exact_bootstrap` finds the distribution that `bootstrap`
would reach with infinitely many resamples. It needs no seed, and has no simulation error.
:doc:`/exact` lists what else is exact.
"""

import matplotlib.pyplot as plt
import numpy as np

import survboot as sb

rng = np.random.default_rng(0)
life, follow_up = rng.exponential(450, 228), rng.uniform(100, 1500, 228)
sample = sb.RightCensored(np.minimum(life, follow_up).round(), life <= follow_up)
median = sb.Quantile(0.5)

exact = sb.exact_bootstrap(sample, median)
simulated = sb.bootstrap(sample, median, B=200, rng=1)

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 6), layout="constrained")
sb.plot.distribution(simulated, ax=top).set_title("200 resamples")
sb.plot.distribution(exact, ax=bottom).set_title("exact")
plt.show()

# %%
# A simulated limit depends on the seed, and settles on the exact one as B grows.

for B in 200, 2_000, 200_000:
    intervals = [
        sb.bootstrap(sample, median, B=B, rng=seed).confidence_interval() for seed in range(4)
    ]
    print(f"B = {B:<8}", *(f"{low:.0f} to {high:.0f}" for low, high in intervals), sep="   ")
print(exact.confidence_interval())
