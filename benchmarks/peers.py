"""Other packages' replicates, as jobs to race against; None where a package is not installed."""

import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from harness import Data, Replicates, best_times
from numpy.typing import NDArray
from r_session import RSession, has_r_package


def _loop(data: Data, median: Callable[..., object]) -> Replicates:
    def run(B: int) -> None:
        for rows in np.random.default_rng(1).integers(len(data[0]), size=(B, len(data[0]))):
            median(data[0][rows], data[1][rows])

    return run


def statsmodels_loop(data: Data) -> Replicates | None:
    if not find_spec("statsmodels"):
        return None
    from statsmodels.duration.survfunc import SurvfuncRight

    return _loop(data, lambda *columns: SurvfuncRight(*columns).quantile(0.5))


def lifelines_loop(data: Data) -> Replicates | None:
    if not find_spec("lifelines"):
        return None
    from lifelines import KaplanMeierFitter

    return _loop(data, lambda *columns: KaplanMeierFitter().fit(*columns).median_survival_time_)


def greenwood_bootstrap(data: Data) -> Replicates | None:
    if not find_spec("greenwood"):
        return None
    import greenwood

    outcome = greenwood.Surv(time=data[0], event=data[1])
    return lambda B: greenwood.bootstrap(outcome, "median", n_boot=B, seed=1)


def rust_bayesian(data: Data, t: float) -> Replicates | None:
    if not find_spec("survival"):
        return None
    from survival.validation import BayesianBootstrapConfig, bayesian_bootstrap_survival

    columns = data[0].tolist(), data[1].astype(int).tolist()
    return lambda B: bayesian_bootstrap_survival(
        *columns, [t], BayesianBootstrapConfig(n_bootstrap=B, seed=1)
    )


def in_r(data: Data, package: str, code: str, set_up: str = "") -> Replicates | None:
    """`code` makes `B` replicates from `d$time` and `d$event`. `set_up` is not timed."""
    if not has_r_package(package):
        return None
    session = RSession(package, time=data[0], event=data[1])
    session.run(f"suppressMessages(library(survival)); {set_up}")
    return session.job(code)


def hmisc_bootkm(data: Data) -> Replicates | None:
    return in_r(data, "Hmisc", "bootkm(Surv(d$time, d$event), B = B, pr = FALSE)")


def boot_censboot(data: Data) -> Replicates | None:
    median = "function(x) { f <- survfit(Surv(time, event) ~ 1, x); f$time[f$surv <= 0.5][1] }"
    return in_r(data, "boot", f"censboot(d, {median}, R = B)")


def survreg(data: Data, family: str) -> Replicates | None:
    code = f'for (i in 1:B) survreg(Surv(time, event) ~ 1, d, dist = "{family}")'
    return in_r(data, "survival", code)


def survreg_loop(data: Data) -> Replicates | None:
    """The fitter beneath `survreg`, on Weibull resamples, started from the full-data fit."""
    set_up = """
        y <- cbind(log(d$time), d$event); n <- nrow(y); x <- matrix(1, n); zero <- numeric(n)
        full <- survreg(Surv(time, event) ~ 1, d); start <- c(coef(full), log(full$scale))
        control <- survreg.control(); law <- survreg.distributions$extreme"""
    code = """for (i in 1:B) survreg.fit(
        x, y[sample.int(n, replace = TRUE), ], NULL, zero, start, control, law, 0, 1, 0)"""
    return in_r(data, "survival", code, set_up)


PATIENCE = 30  # seconds that a peer gets for one Turnbull fit


def _log_likelihood(sf: Callable[..., NDArray], left: NDArray, right: NDArray) -> float:
    return float(np.log(sf(left) - np.where(np.isinf(right), 0, sf(np.minimum(right, 1e9)))).sum())


def _lifelines_turnbull(left: NDArray, right: NDArray) -> tuple[float, float]:
    from lifelines import KaplanMeierFitter

    start = time.perf_counter()
    fit = KaplanMeierFitter().fit_interval_censoring(left + 1e-6, right)  # its intervals are closed
    seconds, curve = time.perf_counter() - start, fit.survival_function_.min(axis=1)
    return seconds, _log_likelihood(
        lambda t: curve.asof(t + 1e-7).fillna(1).to_numpy(), left, right
    )


def _surpyval_turnbull(left: NDArray, right: NDArray) -> tuple[float, float]:
    from surpyval import Turnbull

    start = time.perf_counter()
    fit = Turnbull.fit(xl=left, xr=right, turnbull_estimator="Kaplan-Meier")
    return time.perf_counter() - start, _log_likelihood(fit.sf, left, right)


def _with_patience(fit: Callable[..., tuple[float, float]], *data: NDArray) -> tuple[float, float]:
    with multiprocessing.Pool(1) as pool:
        try:
            return pool.apply_async(fit, data).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return PATIENCE, np.nan


def _npsurv_turnbull(left: NDArray, right: NDArray) -> tuple[float, float] | None:
    if not has_r_package("npsurv"):
        return None
    session = RSession("npsurv", left=left, right=right)
    (seconds,) = best_times(partial(session.run, "fit <- npsurv(as.matrix(d))"), rounds=1)
    return seconds, float(session.run("cat(format(fit$ll, digits = 15))"))


TURNBULL = {
    "npsurv": _npsurv_turnbull,
    "lifelines": partial(_with_patience, _lifelines_turnbull),
    "surpyval": partial(_with_patience, _surpyval_turnbull),
}
