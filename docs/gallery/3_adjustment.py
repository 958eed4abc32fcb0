"""
Adjusting for a confounder
==========================

In this simulated cohort the treatment lowers the hazard by 30%, but it goes mostly to older
patients, who die sooner. The plain curves make it look harmful. With ``adjust="cox"`` each curve is
the one that the whole cohort would have in that arm. See :doc:`/adjustment` for the assumptions.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit

import survboot as sb

rng = np.random.default_rng(1)
age = rng.normal(60, 10, 800)
treated = rng.random(800) < expit((age - 60) / 10)
hazard = 0.12 * np.exp((age - 60) / 12) * np.where(treated, 0.7, 1)
life, follow_up = rng.exponential(1 / hazard), rng.uniform(4, 10, 800)
cohort = pd.DataFrame(
    {
        "arm": np.where(treated, "treated", "control"),
        "age": age,
        "years": np.minimum(life, follow_up),
        "died": life <= follow_up,
    }
)
arms = sb.from_frame(cohort, time="years", event="died", group="arm", covariates="age")

ax = sb.plot.survival_curve(arms, censor_marks=False)
ax.set(title="as observed", xlabel="years")
plt.show()

# %%
# Adjusting for age reverses the order of the curves.

ax = sb.plot.survival_curve(arms, adjust="cox", censor_marks=False, B=999, rng=1)
ax.set(title="adjusted for age", xlabel="years")
plt.show()

# %%
# The report takes the same option. The model is refitted in each resample.

rows = ["survival", "hazard ratio"]
print(sb.compare(arms, reference="control", adjust="cox", times=5, rows=rows, B=999, rng=1))

# %%
# ``adjust="weights"`` models the treatment in place of the outcome, and `balance` shows how alike
# its weights make the arms.

print(sb.balance(arms))
