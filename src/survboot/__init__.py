"""Bootstrap inference for censored data.

The public interface is what `__all__` lists; the subpackages are private.
"""

from importlib.metadata import version as _version

from survboot import datasets
from survboot._interval import Interval
from survboot._kernels.dispatch import simd_path
from survboot._warnings import ExtrapolationWarning, SurvbootWarning, UndefinedWarning
from survboot.estimators.kaplan_meier import KaplanMeier, kaplan_meier
from survboot.inference.simulated import BootstrapResult
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.schemes import Bayesian, Efron
from survboot.samples.right_censored import RightCensored
from survboot.statistics.contrasts import Contrast, Difference, Ratio
from survboot.statistics.curve import Mean, Moment, Quantile, RestrictedMean, Survival

__version__ = _version("survboot")

__all__ = [
    "Bayesian",
    "BootstrapResult",
    "Contrast",
    "Difference",
    "Efron",
    "ExtrapolationWarning",
    "Interval",
    "KaplanMeier",
    "Mean",
    "Moment",
    "Quantile",
    "Ratio",
    "RestrictedMean",
    "RightCensored",
    "SurvbootWarning",
    "Survival",
    "UndefinedWarning",
    "bootstrap",
    "datasets",
    "kaplan_meier",
    "simd_path",
]
