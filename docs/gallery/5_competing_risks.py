"""
Competing risks
===============

After a transplant, a patient may relapse or may die in remission, and the first of these rules out
the other. In these simulated data an intensive regimen halves the hazard of relapse and doubles
that of death. See :doc:`/competing-risks` for the estimates and tests.
"""

import matplotlib.pyplot as plt
import numpy as np

import survboot as sb

rng = np.random.default_rng(1)


def simulate(n, months_to_relapse, months_to_death):
    relapse, death = rng.exponential(months_to_relapse, n), rng.exponential(months_to_death, n)
    times = np.array([relapse, death, rng.uniform(24, 60, n)])
    cause = np.array(["relapse", "death", "well"])[times.argmin(axis=0)]
    return sb.CompetingRisks(times.min(axis=0), cause, censored="well")


arms = {"standard": simulate(200, 40, 160), "intensive": simulate(200, 80, 80)}

figure, axes = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
for ax, cause in zip(axes, ["relapse", "death"], strict=True):
    sb.plot.cumulative_incidence(arms, cause, ax=ax)
    ax.set(xlabel="months", ylim=(0, 0.8))
plt.show()

# %%
# The report has each cause's incidence, the time lost to it, and Gray's test.

print(sb.compare(arms, reference="standard", times=24, tau=36, rng=1))
