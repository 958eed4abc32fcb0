"""Seconds that other packages take for one replicate; None where one is not installed."""

import multiprocessing
import shutil
import subprocess
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from harness import Data, best_times
from numpy.typing import NDArray


def _loop(data: Data, median: Callable[..., object], B: int) -> float:
    def run() -> None:
        for rows in np.random.default_rng(1).integers(len(data[0]), size=(B, len(data[0]))):
            median(data[0][rows], data[1][rows])

    return best_times(run, rounds=3)[0] / B


def statsmodels_loop(data: Data) -> float | None:
    if not find_spec("statsmodels"):
        return None
    from statsmodels.duration.survfunc import SurvfuncRight

    return _loop(data, lambda *columns: SurvfuncRight(*columns).quantile(0.5), 2000)


def lifelines_loop(data: Data) -> float | None:
    if not find_spec("lifelines"):
        return None
    from lifelines import KaplanMeierFitter

    return _loop(data, lambda *columns: KaplanMeierFitter().fit(*columns).median_survival_time_, 40)


def greenwood_bootstrap(data: Data) -> float | None:
    if not find_spec("greenwood"):
        return None
    import greenwood

    outcome = greenwood.Surv(time=data[0], event=data[1])
    job = lambda: greenwood.bootstrap(outcome, "median", n_boot=500, seed=1)  # noqa: E731
    return best_times(job, rounds=3)[0] / 500


def rust_bayesian(data: Data, t: float) -> float | None:
    if not find_spec("survival"):
        return None
    from survival.validation import BayesianBootstrapConfig, bayesian_bootstrap_survival

    columns = data[0].tolist(), data[1].astype(int).tolist()
    config = BayesianBootstrapConfig(n_bootstrap=20_000, seed=1)
    return best_times(lambda: bayesian_bootstrap_survival(*columns, [t], config))[0] / 20_000


def _run_r(package: str, script: str, *columns: NDArray) -> list[float]:
    """The numbers that a script prints; none if R or the package is missing."""
    if not shutil.which("Rscript"):
        return []
    script = f'if (!requireNamespace("{package}", quietly = TRUE)) quit()\n{script}'
    table = "".join(f"{a:.17g} {b:.17g}\n" for a, b in np.column_stack(columns))
    command = ["Rscript", "-e", script]
    run = subprocess.run(command, input=table, capture_output=True, text=True, check=True)
    return [float(word) for word in run.stdout.split()]


def _in_r(data: Data, package: str, call: str, B: int) -> float | None:
    script = f"""library(survival)
        d <- read.table(file("stdin"), col.names = c("time", "event")); B <- {B}
        cat(min(replicate(3, system.time({call})[["user.self"]])) / B)"""
    return next(iter(_run_r(package, script, *data)), None)


def hmisc_bootkm(data: Data) -> float | None:
    return _in_r(data, "Hmisc", "Hmisc::bootkm(Surv(d$time, d$event), B = B, pr = FALSE)", 2000)


def boot_censboot(data: Data) -> float | None:
    median = "function(x) { f <- survfit(Surv(time, event) ~ 1, x); f$time[f$surv <= 0.5][1] }"
    return _in_r(data, "boot", f"boot::censboot(d, {median}, R = B)", 200)


def survreg(data: Data, family: str) -> float | None:
    call = f'for (i in 1:B) survreg(Surv(time, event) ~ 1, d, dist = "{family}")'
    return _in_r(data, "survival", call, 100)


def survreg_loop(data: Data) -> float | None:
    """The fitter beneath `survreg`, on Weibull resamples, started from the full-data fit."""
    call = """{
        y <- cbind(log(d$time), d$event); n <- nrow(y); x <- matrix(1, n); zero <- numeric(n)
        full <- survreg(Surv(time, event) ~ 1, d); start <- c(coef(full), log(full$scale))
        control <- survreg.control(); law <- survreg.distributions$extreme
        for (i in 1:B) survreg.fit(
            x, y[sample.int(n, replace = TRUE), ], NULL, zero, start, control, law, 0, 1, 0)
    }"""
    return _in_r(data, "survival", call, 2000)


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
    script = """d <- as.matrix(read.table(file("stdin")))
        cat(system.time(fit <- npsurv::npsurv(d))[["elapsed"]], format(fit$ll, digits = 15))"""
    printed = _run_r("npsurv", script, left, right)
    return (printed[0], printed[1]) if printed else None


TURNBULL = {
    "npsurv": _npsurv_turnbull,
    "lifelines": partial(_with_patience, _lifelines_turnbull),
    "surpyval": partial(_with_patience, _surpyval_turnbull),
}
