"""Bootstrap inference for censored data.

The public interface is what `__all__` lists, here and in the modules that it names.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from survboot import datasets
from survboot._interval import Interval
from survboot._kernels.dispatch import simd_path
from survboot._warnings import ExtrapolationWarning, SurvbootWarning, UndefinedWarning
from survboot.estimators.aalen_johansen import AalenJohansen, aalen_johansen
from survboot.estimators.kaplan_meier import KaplanMeier, kaplan_meier
from survboot.estimators.npmle import NPMLE, npmle
from survboot.estimators.parametric import ParametricFit, fit_parametric
from survboot.estimators.smoothed import SmoothedDistribution, m_function, smoothed_kaplan_meier
from survboot.inference.exact import ExactResult
from survboot.inference.result import Result
from survboot.inference.simulated import BootstrapResult
from survboot.resampling.base import Scheme
from survboot.resampling.batched import BatchResult, bootstrap_batch
from survboot.resampling.beta_product import BetaProduct
from survboot.resampling.bootstrap import bootstrap
from survboot.resampling.calibrated import Calibrated
from survboot.resampling.censoring import Conditional, Independent, Weird
from survboot.resampling.current_status import Bernoulli, SmoothedMLE
from survboot.resampling.efron import Bayesian, Efron
from survboot.resampling.evaluate import evaluate
from survboot.resampling.exact import exact_bootstrap
from survboot.resampling.parametric import Parametric
from survboot.resampling.reid import Reid
from survboot.resampling.resamples import resample_counts, resamples
from survboot.resampling.reweighted import Reweighted
from survboot.resampling.smoothed import Smoothed, SmoothedKM
from survboot.samples.base import Sample
from survboot.samples.batch import Batch
from survboot.samples.competing_risks import CompetingRisks
from survboot.samples.conversions import from_censored_data, from_frame, from_structured
from survboot.samples.current_status import CurrentStatus
from survboot.samples.interval_censored import IntervalCensored
from survboot.samples.left_censored import LeftCensored
from survboot.samples.right_censored import RightCensored
from survboot.statistics.adjusted import Adjusted
from survboot.statistics.base import Statistic
from survboot.statistics.contrasts import Contrast, Difference, Ratio
from survboot.statistics.cox_coefficients import CoxCoefficients
from survboot.statistics.curve import Mean, Moment, Quantile, RestrictedMean, Survival
from survboot.statistics.derived import Derived
from survboot.statistics.fitted import Fitted
from survboot.statistics.hazard_ratio import HazardRatio
from survboot.statistics.incidence import Incidence, TimeLost
from survboot.statistics.joined_mean import JoinedRestrictedMean
from survboot.statistics.l_estimators import LEstimator, TrimmedMean
from survboot.statistics.park_park import ParkPark

# These are imported on first use, since a call of `bootstrap` needs none of them.
_LAZY_MODULES = "current_status", "hutson", "plot", "study", "two_sample"
_MODULE_OF_LAZY_NAME = {
    "Balance": "inference.balance",
    "ChiSquaredTest": "inference.chi_squared",
    "ConfidenceInterval": "intervals.result",
    "CoxFit": "inference.cox_fit",
    "Report": "report.table",
    "Subgroups": "report.subgroup_table",
    "balance": "inference.balance",
    "compare": "report.summaries",
    "confidence_interval": "intervals.confidence_interval",
    "fit_cox": "inference.cox_fit",
    "gray_test": "inference.gray",
    "logrank_test": "inference.logrank",
    "subgroups": "report.subgroups",
    "proportional_hazards_test": "inference.proportional_hazards",
    "summarize": "report.summaries",
}

if _TYPE_CHECKING:
    from survboot import current_status, hutson, plot, study, two_sample
    from survboot.inference.balance import Balance, balance
    from survboot.inference.chi_squared import ChiSquaredTest
    from survboot.inference.cox_fit import CoxFit, fit_cox
    from survboot.inference.gray import gray_test
    from survboot.inference.logrank import logrank_test
    from survboot.inference.proportional_hazards import proportional_hazards_test
    from survboot.intervals.confidence_interval import confidence_interval
    from survboot.intervals.result import ConfidenceInterval
    from survboot.report.subgroup_table import Subgroups
    from survboot.report.subgroups import subgroups
    from survboot.report.summaries import compare, summarize
    from survboot.report.table import Report

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY_MODULES:
            found = _import_module(f"{__name__}.{name}")
        elif name in _MODULE_OF_LAZY_NAME:
            found = getattr(_import_module(f"{__name__}.{_MODULE_OF_LAZY_NAME[name]}"), name)
        elif name == "__version__":
            found = _import_module("importlib.metadata").version(__name__)
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = found
        return found

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "__version__"})


__all__ = [
    "NPMLE",
    "AalenJohansen",
    "Adjusted",
    "Balance",
    "Batch",
    "BatchResult",
    "Bayesian",
    "Bernoulli",
    "BetaProduct",
    "BootstrapResult",
    "Calibrated",
    "ChiSquaredTest",
    "CompetingRisks",
    "Conditional",
    "ConfidenceInterval",
    "Contrast",
    "CoxCoefficients",
    "CoxFit",
    "CurrentStatus",
    "Derived",
    "Difference",
    "Efron",
    "ExactResult",
    "ExtrapolationWarning",
    "Fitted",
    "HazardRatio",
    "Incidence",
    "Independent",
    "Interval",
    "IntervalCensored",
    "JoinedRestrictedMean",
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
    "Subgroups",
    "SurvbootWarning",
    "Survival",
    "TimeLost",
    "TrimmedMean",
    "UndefinedWarning",
    "Weird",
    "aalen_johansen",
    "balance",
    "bootstrap",
    "bootstrap_batch",
    "compare",
    "confidence_interval",
    "current_status",
    "datasets",
    "evaluate",
    "exact_bootstrap",
    "fit_cox",
    "fit_parametric",
    "from_censored_data",
    "from_frame",
    "from_structured",
    "gray_test",
    "hutson",
    "kaplan_meier",
    "logrank_test",
    "m_function",
    "npmle",
    "plot",
    "proportional_hazards_test",
    "resample_counts",
    "resamples",
    "simd_path",
    "smoothed_kaplan_meier",
    "study",
    "subgroups",
    "summarize",
    "two_sample",
]
