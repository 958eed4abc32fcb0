"""Seconds that other packages take for one replicate; None where one is not installed."""

import shutil
import subprocess
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from harness import Data, best_times


def _loop(data: Data, median: Callable[..., object], B: int) -> float:
    def run() -> None:
        for rows in np.random.default_rng(1).integers(len(data[0]), size=(B, len(data[0]))):
            median(data[0][rows], data[1][rows])

    return best_times(run, rounds=3)[0] / B


def statsmodels_loop(data: Data) -> float | None:
    if not find_spec("statsmodels"):
        return None
    from statsmodels.duration.survfunc import SurvfuncRight

    return _loop(data, lambda time, event: SurvfuncRight(time, event).quantile(0.5), 2000)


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


def _in_r(data: Data, package: str, call: str, B: int) -> float | None:
    if not shutil.which("Rscript"):
        return None
    script = f"""
        if (!requireNamespace("{package}", quietly = TRUE)) quit()
        library(survival)
        d <- read.table(file("stdin"), col.names = c("time", "event")); B <- {B}
        cat(min(replicate(3, system.time({call})[["elapsed"]])) / B)
    """
    table = "".join(
        f"{time:.17g} {event:d}\n" for time, event in zip(data[0], data[1].astype(int), strict=True)
    )
    run = subprocess.run(
        ["Rscript", "-e", script], input=table, capture_output=True, text=True, check=True
    )
    return float(run.stdout) if run.stdout.strip() else None


def hmisc_bootkm(data: Data) -> float | None:
    return _in_r(data, "Hmisc", "Hmisc::bootkm(Surv(d$time, d$event), B = B, pr = FALSE)", 2000)


def boot_censboot(data: Data) -> float | None:
    median = "function(x) { f <- survfit(Surv(time, event) ~ 1, x); f$time[f$surv <= 0.5][1] }"
    return _in_r(data, "boot", f"boot::censboot(d, {median}, R = B)", 200)
