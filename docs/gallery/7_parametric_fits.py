"""
A Weibull fit and the B10 life
==============================

Sixty simulated bearings run for up to 1,000 hours. `fit_parametric` fits a family to their lives.
On that family's probability paper, the points lie near a straight line if it fits.
See :doc:`/parametric` for the six families.
"""

import matplotlib.pyplot as plt
import numpy as np

import survboot as sb

life = 900 * np.random.default_rng(1).weibull(2, 60)
bearings = sb.RightCensored(np.minimum(life, 1000), life <= 1000)

figure, axes = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
for ax, family in zip(axes, ["weibull", "exponential"], strict=True):
    sb.plot.probability_plot(bearings, family, ax=ax)
    ax.set(xlabel="hours", title=f"{family}: AIC {sb.fit_parametric(bearings, family).aic:.1f}")
plt.show()

# %%
# The B10 life is the time by which a tenth have failed; here it is truly 292 hours. The fit's
# interval assumes the family, and that of `confidence_interval` does not.

print(sb.fit_parametric(bearings, "weibull").quantile_interval(0.1))
print(sb.confidence_interval(bearings, sb.Quantile(0.1), rng=1))
