"""Bootstrap inference for censored data.

The public interface is what `__all__` lists; the subpackages are private.
"""

from importlib import import_module as _import_module
from importlib.metadata import version as _version

from survboot import current_status, datasets, hutson, plot, study, two_sample
from survboot._interval import Interval
from survboot._kernels.dispatch import simd_path
from survboot._warnings import ExtrapolationWarning, SurvbootWarning, UndefinedWarning
from survboot.estimators.kaplan_meier import KaplanMeier, kaplan_meier
from survboot.estimators.npmle import NPMLE, npmle
from survboot.estimators.parametric import ParametricFit, fit_parametric
from survboot.estimators.smoothed import SmoothedDistribution, m_function, smoothed_kaplan_meier
from survboot.inference.exact import ExactResult
from survboot.inference.result import Result
from survboot.inference.simulated import BootstrapResult
from survboot.report.summaries import compare, summarize
from survboot.report.table import Report
from survboot.resampling.base import Scheme
from survboot.resampling.batched import BatchResult, bootstrap_batch
from survboot.resampling.beta_product import BetaProduct
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.calibrated import Calibrated
from survboot.resampling.censoring import Conditional, Independent, Weird
from survboot.resampling.evaluate import evaluate
from survboot.resampling.exact import exact_bootstrap
from survboot.resampling.inspections import Bernoulli, SmoothedMLE
from survboot.resampling.parametric import Parametric
from survboot.resampling.reid import Reid
from survboot.resampling.resamples import resample_counts, resamples
from survboot.resampling.reweighted import Reweighted
from survboot.resampling.smoothed import Smoothed, SmoothedKM
from survboot.resampling.subjects import Bayesian, Efron
from survboot.samples.base import Sample
from survboot.samples.batch import Batch
from survboot.samples.conversions import from_censored_data, from_frame, from_structured
from survboot.samples.current_status import CurrentStatus
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import RightCensored
from survboot.statistics.base import Statistic
from survboot.statistics.contrasts import Contrast, Difference, Ratio
from survboot.statistics.curve import Mean, Moment, Quantile, RestrictedMean, Survival
from survboot.statistics.derived import Derived
from survboot.statistics.fitted import Fitted
from survboot.statistics.order import LEstimator, TrimmedMean
from survboot.statistics.park_park import ParkPark

_ON_DEMAND = {
    "AalenJohansen": "estimators.aalen_johansen",
    "ChiSquaredTest": "inference.chi_squared",
    "CompetingRisks": "samples.competing_risks",
    "HazardRatio": "statistics.hazard_ratio",
    "Incidence": "statistics.incidence",
    "TimeLost": "statistics.incidence",
    "aalen_johansen": "estimators.aalen_johansen",
    "gray_test": "inference.gray",
    "logrank_test": "inference.logrank",
}


def __getattr__(name: str) -> object:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_ON_DEMAND[name]}"), name)


__version__ = _version("survboot")

__all__ = [
    "NPMLE",
    "Batch",
    "BatchResult",
    "Bayesian",
    "Bernoulli",
    "BetaProduct",
    "BootstrapResult",
    "Calibrated",
    "Conditional",
    "Contrast",
    "CurrentStatus",
    "Derived",
    "Difference",
    "Efron",
    "ExactResult",
    "ExtrapolationWarning",
    "Fitted",
    "Independent",
    "Interval",
    "IntervalCensored",
    "KaplanMeier",
    "LEstimator",
    "LeftCensored",
    "Mean",
    "Moment",
    "Parametric",
    "ParametricFit",
    "ParkPark",
    "Quantile",
    "Ratio",
    "Reid",
    "Report",
    "RestrictedMean",
    "Result",
    "Reweighted",
    "RightCensored",
    "Sample",
    "Scheme",
    "Smoothed",
    "SmoothedDistribution",
    "SmoothedKM",
    "SmoothedMLE",
    "Statistic",
    "SurvbootWarning",
    "Survival",
    "TrimmedMean",
    "UndefinedWarning",
    "Weird",
    "bootstrap",
    "bootstrap_batch",
    "compare",
    "current_status",
    "datasets",
    "evaluate",
    "exact_bootstrap",
    "fit_parametric",
    "from_censored_data",
    "from_frame",
    "from_structured",
    "hutson",
    "kaplan_meier",
    "m_function",
    "npmle",
    "plot",
    "resample_counts",
    "resamples",
    "simd_path",
    "smoothed_kaplan_meier",
    "study",
    "summarize",
    "two_sample",
]
