"""
A trial's report and curves
===========================

Twenty-three patients in remission from leukaemia had maintenance chemotherapy or not. `compare`
gives the table for a paper, and `plot.survival_curve` gives the figure with the same limits.
See :doc:`/reports` for the options that an analysis plan calls for.
"""

import matplotlib.pyplot as plt

import survboot as sb

arms = sb.datasets.aml()._asdict()
ax = sb.plot.survival_curve(arms, median=True, hazard_ratio=True, reference="control")
ax.set(xlabel="weeks", ylabel="share in remission", xlim=(0, 60), xticks=range(0, 61, 12))
plt.show()

# %%
# The maintained arm's median has no upper limit: follow-up is too short to give one, and the report
# says so.

report = sb.compare(arms, reference="control", times=[26], tau=40, rng=1)
print(report)
