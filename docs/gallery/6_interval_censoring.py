"""
Events seen only at visits
==========================

These simulated patients are examined about every six months, so an event is known only to lie
between two visits. `IntervalCensored` takes those two times. The curve is the `npmle`, and its
limits span all that the visits leave open. See :doc:`/other-censoring`.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import survboot as sb

rng = np.random.default_rng(1)
truth = stats.weibull_min(1.5, scale=20)
life = truth.rvs(150, random_state=rng)[:, np.newaxis]
visits = rng.integers(4, 9, (150, 6)).cumsum(axis=1)
last_well = np.where(visits < life, visits, 0).max(axis=1)
first_ill = np.where(visits >= life, visits, np.inf).min(axis=1)
sample = sb.IntervalCensored(last_well, first_ill)

ax = sb.plot.survival_curve(sample, label="estimate", rng=1)
months = np.linspace(0, 42)
ax.plot(months, truth.sf(months), "k:", label="truth")
ax.set(xlabel="months", ylabel="share without the event")
ax.legend()
plt.show()

# %%
# The true median is 15.7 months.

print(sb.summarize(sample, quantiles=0.5, times=[12, 24], tau=30, rng=1))
