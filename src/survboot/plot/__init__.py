"""Plots, with Matplotlib (the 'plot' extra). Each draws on `ax`, or a new one, and returns it."""

from survboot.plot.canvas import literal as _literal  # noqa: F401
from survboot.plot.current_status_curve import current_status
from survboot.plot.forests import forest
from survboot.plot.incidence import cumulative_incidence
from survboot.plot.probability import probability_plot
from survboot.plot.results import coverage, distribution, shift_function
from survboot.plot.smoothed import smoothed_curve
from survboot.plot.survival import survival_curve

__all__ = [
    "coverage",
    "cumulative_incidence",
    "current_status",
    "distribution",
    "forest",
    "probability_plot",
    "shift_function",
    "smoothed_curve",
    "survival_curve",
]
