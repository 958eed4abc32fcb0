"""
Subgroups and a forest plot
===========================

In this simulated trial the treatment halves the hazard of patients who have a marker, and does
nothing for the others. Sex and stage do not change its effect. `subgroups` gives the hazard ratio
in each level, with a test of interaction for each column; see :doc:`/subgroups`.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import survboot as sb

rng = np.random.default_rng(1)
trial = pd.DataFrame(
    {
        "arm": rng.choice(["placebo", "drug"], 900),
        "sex": rng.choice(["female", "male"], 900),
        "stage": rng.choice(["I", "II", "III"], 900),
        "marker": rng.choice(["negative", "positive"], 900),
    }
)
responds = (trial.arm == "drug") & (trial.marker == "positive")
mean_life = trial.stage.map({"I": 36, "II": 24, "III": 12}) * np.where(responds, 2, 1)
life, follow_up = rng.exponential(mean_life), rng.uniform(18, 48, 900)
trial["months"], trial["died"] = np.minimum(life, follow_up), life <= follow_up

found = sb.subgroups(
    trial,
    time="months",
    event="died",
    group="arm",
    reference="placebo",
    by=["sex", "stage", "marker"],
)
sb.plot.forest(found)
plt.show()

# %%
# Read the tests of interaction, and not whether each interval leaves out 1: a small level has a
# wide interval even where the effect is the same. Such tests have little power. Here the marker's
# true interaction just misses the 5% level.

print(found)
