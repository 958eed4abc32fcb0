"""
Which interval holds its level?
===============================

`study.run` tries interval methods on the same simulated data sets. Here each has 15 subjects, and
the target is an early survival probability, 0.90. Often nobody has had the event by then, and the
classical and percentile intervals shrink to a point. See :doc:`/coverage` for other designs.
"""

from functools import partial

import matplotlib.pyplot as plt
from scipy import stats

import survboot as sb

design = sb.study.Scenario(stats.expon(), n=15, censored=0.3)
methods = {
    "recommended": sb.confidence_interval,
    "classical": partial(sb.confidence_interval, method="classical"),
    "Efron, percentile": sb.study.Bootstrap(B=999),
}
study = sb.study.run(design, sb.Survival(0.1), methods, N=500, rng=1)
sb.plot.coverage(study)
plt.show()

# %%
# Coverage has a price, so read the lengths beside it.

columns = ["method", "coverage", "coverage_se", "median_length"]
print(study.to_frame()[columns].round(3).to_string(index=False))
