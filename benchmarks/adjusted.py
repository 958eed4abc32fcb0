"""The speed of refitting models with covariates, on one thread: python benchmarks/adjusted.py

It needs R and its survival package, which supply the gbsg trial and the yardsticks.
"""

import io
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from harness import Replicates, best_times, duration, race, start_table
from r_session import RSession

import survboot as sb

COVARIATES = ["age", "meno", "size", "nodes", "pgr", "er", "grade"]  # grade takes two columns
HORIZON = 1825

# Each yardstick is the body of a loop in R, in which `i` holds the rows of a resample.
R_SET_UP = """
    covariates <- ~ age + meno + size + nodes + pgr + er + factor(grade)
    model <- update(covariates, Surv(rfstime, status) ~ hormon + .)
    fit <- coxph(model, gbsg, x = TRUE)
    design <- model.matrix(covariates, gbsg)
    logit <- binomial()
    start <- coef(glm.fit(design, gbsg$hormon, family = logit))"""
GLM_FIT = "glm.fit(design[i, ], gbsg$hormon[i], family = logit)"
GLM_FIT_FROM_ESTIMATE = "glm.fit(design[i, ], gbsg$hormon[i], family = logit, start = start)"
COXPH_FIT = """coxph.fit(fit$x[i, ], fit$y[i, ], NULL, NULL, coef(fit), coxph.control(), NULL,
    "efron", NULL, resid = FALSE)"""
COXPH_AND_SURVFIT = f"""drawn <- gbsg[i, ]
    refit <- coxph(model, drawn, model = TRUE)
    diff(sapply(0:1, function(arm) {{
        curves <- survfit(refit, transform(drawn, hormon = arm), se.fit = FALSE)
        widths <- diff(pmin(c(0, curves$time, Inf), {HORIZON}))
        sum(widths * c(1, rowMeans(curves$surv)))
    }}))"""

STANDARDISED = sb.Adjusted(sb.Difference(sb.RestrictedMean(HORIZON)), by="cox")
WEIGHTED = sb.Adjusted(sb.Difference(sb.RestrictedMean(HORIZON)), by="weights")


def loop_in_r(session: RSession, body: str) -> Replicates:
    return session.job(f"for (b in 1:B) {{ i <- sample.int(nrow(gbsg), replace = TRUE); {body} }}")


def gbsg_arms(session: RSession) -> tuple[sb.RightCensored, ...]:
    table = pd.read_csv(io.StringIO(session.run("write.csv(gbsg)")))
    arms = sb.from_frame(
        table.astype({"grade": "category"}),
        time="rfstime",
        event="status",
        group="hormon",
        covariates=COVARIATES,
    )
    return arms[1], arms[0]


def simulated_arms(n: int, columns: int) -> tuple[sb.RightCensored, ...]:
    """A confounded cohort without ties, of which about a third is censored."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, columns))
    score = x.sum(axis=1) / np.sqrt(columns)
    treated = rng.logistic(size=n) < score
    lifetime = rng.exponential(HORIZON * np.exp(0.4 * treated - 0.7 * score))
    censoring = rng.exponential(2.5 * HORIZON, n)
    seen, event = np.minimum(lifetime, censoring), lifetime <= censoring
    return tuple(
        sb.RightCensored(seen[rows], event[rows], covariates=x[rows])
        for rows in (treated, ~treated)
    )


def job(arms: tuple[sb.RightCensored, ...], statistic: sb.Statistic) -> Replicates:
    scheme = sb.Efron(pooled=True)
    return lambda B: sb.bootstrap(arms, statistic, scheme=scheme, B=B, rng=1, workers=1)


def beside_r() -> None:
    session = RSession("survival")
    session.run(R_SET_UP)
    arms = gbsg_arms(session)
    # A row is its name, our statistic, and the body of R's loop.
    rows = [
        ("Cox coefficients beside `coxph.fit`", sb.CoxCoefficients(reference=1), COXPH_FIT),
        ("Standardised difference beside `coxph`, `survfit`", STANDARDISED, COXPH_AND_SURVFIT),
        ("Weighted difference beside `glm.fit`", WEIGHTED, GLM_FIT),
        ("The same, with `glm.fit` started at the estimate", WEIGHTED, GLM_FIT_FROM_ESTIMATE),
    ]
    start_table()
    for name, statistic, body in rows:
        race(f"{name}, gbsg", job(arms, statistic), loop_in_r(session, body))


def peak_megabytes(run: Callable[[], object]) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling(name: str, statistic: sb.Statistic) -> None:
    """The set-up includes the sample's own fit, which later calls on the same arms reuse."""
    print(f"\n{name}, 20 covariates\n")
    print("| n | Set-up | Replicate | Per subject | Peak memory at B | at 4 B |")
    print("|---|---|---|---|---|---|")
    for n, B in (1_000, 2048), (10_000, 256), (100_000, 64):
        run = job(simulated_arms(n, 20), statistic)
        (set_up,) = best_times(partial(run, 2), rounds=1)
        (seconds,) = best_times(partial(run, B), rounds=2)
        times = map(duration, (set_up, seconds / B, seconds / B / n))
        peaks = (f"{peak_megabytes(partial(run, size)):.0f} MB" for size in (B, 4 * B))
        print(f"| {n:,} | {' | '.join([*times, *peaks])} |", flush=True)


if __name__ == "__main__":
    beside_r()
    scaling("Cox coefficients", sb.CoxCoefficients(reference=1))
    scaling("Standardised difference", STANDARDISED)
    scaling("Weighted difference", WEIGHTED)
