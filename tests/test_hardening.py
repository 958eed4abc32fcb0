"""Extreme but legal input, limits, threads and forks."""

import os
import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from naive import quiet, random_sample
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb
from survboot.resampling.schemes import SCHEMES

pytestmark = quiet
sanitized = pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="needs the usual memory")
UNITS = st.sampled_from([1e-300, 1e300])
ROWS = st.lists(
    st.tuples(
        st.sampled_from([0, 1, 1, 2, 3.5, 7]), st.booleans(), st.sampled_from([1, 1, 1, 3, 10**9])
    ),
    min_size=1,
    max_size=6,
)
OTHER = [(1, True, 2), (3, False, 1), (5, True, 1)]


def make(rows, unit, kind=sb.RightCensored):
    time, flag, counts = np.transpose(rows)
    second = np.where(flag, time + 1, np.inf) * unit if kind is sb.IntervalCensored else flag
    return kind(time * unit, second, counts=counts)


def pair(rows, unit):
    return make(rows, unit), make(OTHER, unit)


def timed(unit):
    return [sb.Quantile([0.3, 0.8]), sb.RestrictedMean(4 * unit)]


def simulated(scheme, kind=sb.RightCensored):
    def call(rows, unit):
        wanted = timed(unit)[0] if scheme == "beta-product" else timed(unit)
        result = sb.bootstrap(make(rows, unit, kind), wanted, scheme=scheme, B=16, rng=1)
        return [result.estimate, result.standard_error, *result.confidence_interval()]

    return call


def exact(scheme):
    def call(rows, unit):
        wanted = timed(unit)[scheme in ("efron",)] if scheme in ("efron", "reid") else timed(unit)
        result = sb.exact_bootstrap(pair(rows, unit), sb.Difference(wanted), scheme=scheme)
        return [result.standard_error, *result.confidence_interval()]

    return call


def report_times(report):
    return [
        [row["low"], row["high"]]
        for row in report.rows
        if "quartile" in row["statistic"] and row["method"] != "none"
    ]


# Each gives times, so a change of unit must scale them all.
CALLS = {
    **{
        name: simulated(name)
        for name, scheme in SCHEMES.items()
        if sb.RightCensored in scheme.takes
    },
    **{name: simulated(name, sb.CurrentStatus) for name in ("bernoulli", "smle")},
    **{kind.__name__: simulated("efron", kind) for kind in (sb.LeftCensored, sb.IntervalCensored)},
    **{
        f"exact {name}": exact(name)
        for name in ("efron", "reid", "smoothed", "smoothed-km", "calibrated")
    },
    "parametric": simulated(sb.Parametric("exponential")),
    "kaplan_meier": lambda r, u: [
        *(km := sb.kaplan_meier(make(r, u))).quantile_interval(0.5),
        km.restricted_mean(9 * u),
    ],
    "npmle": lambda r, u: [sb.npmle(make(r, u), algorithm="redistribute").quantile(0.5)],
    "m_function": lambda r, u: sb.m_function(make(r, u)).quantile([0.1, 0.99]),
    "fit_parametric": lambda r, u: [sb.fit_parametric(make(r, u), "exponential").quantile(0.5)],
    "hutson": lambda r, u: [
        sb.hutson.harrell_davis(s := make(r, u), 0.5),
        sb.hutson.moment(s),
        *sb.hutson.quantile_interval(s, 0.5),
    ],
    "park_park": lambda r, u: [*sb.two_sample.park_park(*pair(r, u)).confidence_interval()],
    "kim": lambda r, u: [*sb.two_sample.kim_interval(*pair(r, u), B=16, rng=1)],
    "wang": lambda r, u: [*sb.two_sample.wang_hettmansperger(*pair(r, u))],
    "wald": lambda r, u: [*sb.two_sample.restricted_mean_difference_interval(*pair(r, u), 4 * u)],
    "logrank": lambda r, u: [sb.two_sample.logrank(*pair(r, u)).statistic * u],
    "batch": lambda r, u: (
        sb.bootstrap_batch(
            sb.Batch([[t * u for t, *_ in r]], [e for _, e, _ in r]), timed(u), B=16, rng=1
        ).standard_error
    ),
    "summarize": lambda r, u: report_times(sb.summarize(make(r, u), rng=1, B=16)),
    **{
        f"quantile {method}": lambda r, u, m=method: [
            *sb.current_status.quantile_interval(
                make(r, u, sb.CurrentStatus), 0.4, method=m, B=16, rng=1, density="kernel"
            )
        ]
        for method in ("adjusted-lr", "chen-ren", "smle", "wald")
    },
    **{
        f"cdf {method}": lambda r, u, m=method: (
            np.array(
                sb.current_status.cdf_interval(
                    make(r, u, sb.CurrentStatus), 2.5 * u, method=m, B=16, rng=1
                )
            )
            * u
        )
        for method in ("adjusted-lr", "smle", "studentized")
    },
}


def has_event(rows):
    return any(flag for _, flag, _ in rows)


def has_later_event(rows):
    return any(flag and time for time, flag, _ in rows)


def is_small(rows):
    return sum(count for *_, count in rows) < 10**6


def has_later_time(rows):
    return any(time for time, *_ in rows)


def has_two_times(rows):
    return len({time for time, *_ in rows}) > 1


def has_censoring(rows):
    return not all(flag for _, flag, _ in rows)


# What a call needs of the rows, if anything. Given that, it must answer.
NEEDS = {
    name: needs
    for names, *needs in [
        (["independent", "conditional", "exact efron"], is_small),
        (["smoothed", "smoothed-km", "m_function"], is_small, has_later_event),
        (["exact smoothed", "exact smoothed-km"], is_small, has_later_event),
        (["calibrated", "exact calibrated"], has_later_time),
        (["weird", "park_park", "logrank"], has_event),
        (["fit_parametric"], has_event, has_later_time),
        (["parametric"], has_event, has_later_time, is_small),
        (["smle"], has_two_times),
        (["cdf smle", "cdf studentized"], has_two_times, has_event, has_censoring),
        (["quantile chen-ren", "quantile smle"], has_two_times, has_event, has_censoring),
        (["quantile wald"], has_two_times, has_event, has_censoring),
    ]
    for name in names
}


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=15)
@given(ROWS, UNITS)
@example([(1, True, 1), (2, False, 3), (3.5, True, 1), (7, False, 1), (7, True, 3)], 1e300)
def test_extreme_data_give_the_ordinary_answer_or_a_clear_error(name, rows, unit):
    try:
        expected = np.array(CALLS[name](rows, 1.0), float)
    except ValueError as error:
        assert not all(need(rows) for need in NEEDS.get(name, [])), error  # noqa: PT017
        assert "; " in str(error) or ", so " in str(error) or "no maximum" in str(error)  # noqa: PT017
        return
    assert not np.isnan(expected).any()
    with np.errstate(over="ignore"):
        overflows = (np.isinf(expected * unit * 1e4) & np.isfinite(expected)).any()
    if not overflows:
        assert_allclose(np.array(CALLS[name](rows, unit)) / unit, expected, rtol=1e-5, atol=1e-7)


def run_python(code, **options):
    command = [sys.executable, "-W", "ignore", "-c", textwrap.dedent(code)]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=200, check=False, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@sanitized
@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_limits_are_refused_before_allocating():
    output = run_python("""
        import resource, numpy as np, survboot as sb
        from scipy import stats
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 400 * 2**20,) * 2)
        small, huge = sb.datasets.bartholomew(), sb.RightCensored([1, 2], [1, 1], counts=[1e9, 1e9])
        design = sb.study.Scenario(stats.expon(), 9)
        for call in [
            lambda: sb.RightCensored(range(10**10), range(10**10)),
            lambda: sb.bootstrap(small, sb.Mean(), B=10**10),
            lambda: sb.bootstrap(small, sb.Survival(np.arange(1000)), B=10**7),
            lambda: sb.bootstrap(huge, sb.Mean(), scheme="smoothed"),
            lambda: sb.bootstrap(huge, sb.Mean(), scheme="conditional"),
            lambda: sb.bootstrap(huge, sb.Mean(), scheme=sb.Parametric("weibull")),
            lambda: sb.exact_bootstrap(huge, sb.Survival(1)),
            lambda: sb.exact_bootstrap(huge, sb.TrimmedMean(0.1), scheme="reid"),
            lambda: sb.hutson.covariance_weights(huge, 1, 2),
            lambda: sb.bootstrap_batch(sb.Batch([[1]], [1]), sb.Mean(), B=10**9),
            lambda: sb.study.run(design, sb.Mean(), {"m": len}, N=10**9),
            lambda: huge.time,
            lambda: sb.summarize(small, times=np.arange(10**6)),
            lambda: sb.exact_bootstrap(small, sb.Survival(np.arange(10**6))),
            lambda: sb.Batch(np.ones((40_000, 2)), np.ones(40_000)),
            lambda: sb.RightCensored.parse("1" * 100_000 + "x"),
        ]:
            try:
                call()
            except ValueError as error:
                print(any(character.isdigit() for character in str(error)))
    """)
    assert output.split() == ["True"] * 16


@sanitized
def test_a_smoothed_order_sum_of_many_counted_subjects_takes_little_memory():
    sample = sb.RightCensored([1, 2, 3], [1, 1, 1], counts=[10**6] * 3)
    tracemalloc.start()
    result = sb.bootstrap(sample, sb.TrimmedMean(0.1), scheme="smoothed", B=2, rng=1, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.mean == pytest.approx(2, abs=0.01)
    assert peak < 20 * sample.n


def test_calls_from_many_threads_give_the_serial_results():
    sample, wanted = random_sample(500), [sb.Quantile(0.5), sb.Survival(1)]
    names = [name for name, scheme in SCHEMES.items() if sb.RightCensored in scheme.takes] * 2

    def call(scheme):
        exact = sb.exact_bootstrap(sample, wanted, scheme="reid").mean
        return np.c_[
            exact, sb.bootstrap(sample, wanted, scheme=scheme, rng=1, workers=2).replicates
        ]

    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(call, names)), list(map(call, names)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_gives_the_same_bits_and_its_own_seeds():
    output = run_python("""
        import os, survboot as sb
        sample = sb.datasets.aml().control
        call = lambda rng: sb.bootstrap(sample, sb.Mean(), B=10**6, rng=rng, workers=2).mean
        call(1)
        child = os.fork()
        if child:
            os.waitpid(child, 0)
        print(call(1), call(None), flush=True)
    """)
    (seeded, fresh), (again, other) = np.loadtxt(output.splitlines())
    assert seeded == again
    assert fresh != other


def test_importing_loads_none_of_scipys_slow_packages():
    loaded = run_python("import sys, survboot; print(*sys.modules)").split()
    assert "scipy.special" in loaded
    assert not {"scipy.optimize", "scipy.stats", "scipy.fft", "scipy.integrate"} & {*loaded}
