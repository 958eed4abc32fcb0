"""The bootstrap-t with standard errors from a nested bootstrap."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survboot as sb
from survboot._kernels.cpu import supported_paths
from survboot._kernels.dispatch import scan
from survboot.resampling.nested import INNER_STREAM, STREAM_STEP
from survboot.resampling.seeds import Seed

pytestmark = pytest.mark.filterwarnings("ignore::survboot.SurvbootWarning")

MEDIAN = sb.Quantile(0.5)


def columns(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.exponential(10, n).round(1), rng.random(n) < 0.85


def nested(data, statistic, **options):
    options = {"B": 70, "inner_B": 21, "rng": 3, **options}
    return sb.bootstrap(data, statistic, studentize="nested", **options)


def naive_median(time, event):
    survival = 1.0
    for t in np.unique(time[event]):
        survival *= 1 - np.sum(event & (time == t)) / np.sum(time >= t)
        if survival <= 0.5 + 1e-12:
            return t
    return math.inf


def naive_errors(samples, function, B, inner_B, rng):
    """List each inner resample's subjects. Only the multinomial counts are the library's."""
    (outer,), errors = sb.resamples(samples, B=B, rng=rng), []
    for number, resamples in enumerate(outer):
        arms = []
        for arm, resample in enumerate(resamples):
            table, stream = resample._data, INNER_STREAM + number * STREAM_STEP + arm
            counts = scan.multinomial(table.ends, table.n, Seed(rng).key, stream, 0, inner_B)
            rows = counts.to_array().astype(int)
            arms.append([(table.time.repeat(row), table.event.repeat(row)) for row in rows])
        values = [function(*each) for each in zip(*arms, strict=True)]
        errors.append(np.std(values, ddof=1) if np.isfinite(values).all() else math.inf)
    return np.array(errors)


def test_a_difference_of_medians_has_the_errors_of_a_naive_twin():
    samples = sb.RightCensored(*columns(14)), sb.RightCensored(*columns(19, 1))
    expected = naive_errors(samples, lambda a, b: naive_median(*a) - naive_median(*b), 70, 11, 3)
    result = nested(samples, sb.Difference(MEDIAN), inner_B=11)
    np.testing.assert_allclose(result.inner_errors, expected, rtol=1e-12)
    assert result.n_inner_infinite == np.isinf(expected).sum()


def test_a_trimmed_mean_has_the_interval_of_the_lecture_notes():
    sample = sb.RightCensored(time := columns(20)[0], np.ones(20, bool))
    errors = naive_errors((sample,), lambda a: np.sort(a[0])[4:-4].mean(), 200, 16, 3)
    result, estimate = nested(sample, sb.TrimmedMean(0.2), B=200, inner_B=16), np.sort(time)[4:-4]
    pivots = np.sort((result.replicates - estimate.mean()) / errors)
    expected = estimate.mean() - result.replicates.std(ddof=1) * pivots[[195 - 1, 5 - 1]]
    interval = result.confidence_interval(method="studentized")
    np.testing.assert_allclose(tuple(interval), expected, rtol=1e-10)
    assert result.pvalue(interval.low - 1e-6, method="studentized") <= 0.05 + 1e-9
    assert result.pvalue(interval.low + 1e-6, method="studentized") >= 0.05 - 1e-9


@pytest.mark.parametrize("stratified", [False, True])
def test_inner_variances_of_a_mean_agree_with_the_formula(stratified):
    time, labels = columns(24)[0], np.arange(24) % 2 if stratified else np.zeros(24, int)
    time = time + 100 * labels
    sample = sb.RightCensored(time, np.ones(24, bool), strata=labels if stratified else None)
    (counts,) = sb.resample_counts(sample, B=100, rng=3)
    exact = [
        sum(part.var() * len(part) for part in parts) / 24**2
        for row in counts
        for parts in [[time[labels == k].repeat(row[labels == k]) for k in set(labels)]]
    ]
    ratios = nested(sample, sb.Mean(), B=100, inner_B=400).inner_errors ** 2 / exact
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / 10
    assert ratios.std() < 2 * math.sqrt(2 / 400)  # each error belongs to its own resample


@pytest.mark.parametrize("design", ["plain", "weights", "entry", "strata"])
def test_a_function_gets_the_inner_resamples_of_a_built_in_statistic(design):
    time, event = columns(30)
    time += 1
    options = {
        "plain": {},
        "weights": {"weights": 1 + np.arange(30) % 3},
        "entry": {"entry": time / 4 * (np.arange(30) % 2)},
        "strata": {"strata": np.arange(30) % 3},
    }[design]

    def from_the_input_rows(resample):
        rows = resample.index
        own = {name: column[rows] for name, column in options.items()}
        return sb.kaplan_meier(sb.RightCensored(time[rows], event[rows], **own)).sf(8)

    sample = sb.RightCensored(time, event, **options)
    found = nested(sample, from_the_input_rows, B=9, inner_B=10).inner_errors
    np.testing.assert_allclose(found, nested(sample, sb.Survival(8), B=9, inner_B=10).inner_errors)


def test_inner_resamples_hold_only_subjects_of_their_resample_even_among_ties():
    seen = []

    def record(resample):
        seen.append(set(resample.index.tolist()))
        return 0.0

    nested(sb.RightCensored(np.arange(20) % 2 + 1, np.ones(20, bool)), record, B=4, inner_B=5)
    outer, inner = seen[-24:-20], seen[-20:]
    assert all(rows <= outer[place // 5] for place, rows in enumerate(inner))


@pytest.mark.parametrize(
    "statistic",
    [
        sb.Difference(sb.Quantile([0.3, 0.5], rule="midpoint")),
        sb.Ratio(sb.TrimmedMean(0.1)),
        sb.Difference(sb.Mean()),
        sb.ParkPark(),
    ],
    ids=repr,
)
def test_both_routes_give_the_same_errors(statistic):
    samples = sb.RightCensored(*columns(40)), sb.RightCensored(*columns(30, 1))
    with_a_fit = nested(samples, [statistic, sb.HazardRatio()]).inner_errors
    np.testing.assert_allclose(with_a_fit[:-1], nested(samples, [statistic]).inner_errors)


def test_the_hazard_ratio_has_errors_near_those_of_its_information():
    samples = sb.RightCensored(*columns(150)), sb.RightCensored(*columns(150, 1))
    result = nested(samples, sb.HazardRatio(), B=40, inner_B=100)
    events = sum(sample.event.sum() for sample in samples)
    relative = result.inner_errors / result.replicates
    assert relative.mean() == pytest.approx(2 / math.sqrt(events), rel=0.1)


@pytest.mark.parametrize("weights", [None, 1 + np.arange(300) % 3])
def test_the_bits_depend_on_the_seed_alone(monkeypatch, weights):
    sample = sb.RightCensored(*columns(300), weights=weights)
    statistic, sizes = [MEDIAN, sb.TrimmedMean(0.2)], {"B": 200, "inner_B": 200}
    first = nested(sample, statistic, workers=1, **sizes)
    plain = sb.bootstrap(sample, statistic, B=200, rng=3)
    np.testing.assert_array_equal(first.replicates, plain.replicates)
    assert plain.inner_errors is None
    with ThreadPoolExecutor(2) as executor:
        others = [nested(sample, statistic, executor=executor, **sizes)]
    others.append(pickle.loads(pickle.dumps(first)))
    for path in supported_paths():
        monkeypatch.setenv("SURVBOOT_SIMD", path)
        others.append(nested(sample, statistic, workers=3, **sizes))
    for other in others:
        np.testing.assert_array_equal(other.inner_errors, first.inner_errors)
    fewer = nested(sample, statistic, B=13, inner_B=200)
    np.testing.assert_array_equal(fewer.inner_errors, first.inner_errors[:, :13])


def test_an_error_of_zero_counts_against_one_limit():
    # A resample of (1, 1, 1, 9) is all ones with probability 0.32, and all nines with 0.004.
    result = nested(sb.RightCensored.parse("1 1 1 9"), sb.Mean(), B=2000, inner_B=128)
    assert result.n_inner_zero == np.isin(result.replicates, [1, 9]).sum()
    interval = result.confidence_interval(method="studentized")
    assert math.isfinite(interval.low)
    assert interval.high == math.inf
    assert f"is 0 in {result.n_inner_zero:,} of 2,000" in interval.notes[0]
    assert interval.notes[0] in result.notes


def test_an_infinite_error_counts_against_both_limits():
    def mean_unless_repeated(resample):
        return math.inf if np.bincount(resample.index).max() > 6 else resample.time.mean()

    sample = sb.RightCensored(np.arange(1, 21) ** 0.5, np.ones(20, bool))
    result = nested(sample, mean_unless_repeated, B=60, inner_B=20)
    assert result.n_undefined == 0
    share = result.n_inner_infinite / 60
    assert 0.05 < share < 0.9
    within = result.confidence_interval(1 - share + 0.02, method="studentized", alternative="less")
    assert within.high == math.inf
    assert result.confidence_interval(method="studentized") == (-math.inf, math.inf)
    assert f"infinite in {result.n_inner_infinite} of 60" in within.notes[0]

    dropped = nested(sample, mean_unless_repeated, B=60, inner_B=20, undefined="drop")
    assert dropped.n_inner_infinite == 0
    assert np.isfinite(tuple(dropped.confidence_interval(method="studentized"))).all()
    assert f"{result.n_inner_infinite} of 60 resamples had inner" in dropped.notes[-1]


def test_a_median_among_heavy_ties_is_noted():
    tied = sb.RightCensored([1, 2, 3, 4, 5], np.ones(5, bool), counts=[30, 20, 25, 30, 10])
    assert "heavy ties" in nested(tied, MEDIAN).confidence_interval(method="studentized").notes[-1]
    assert not nested(sb.RightCensored(np.arange(99), np.ones(99, bool)), MEDIAN).notes


def test_limits_that_rest_on_filled_quantiles_are_marked():
    sample = sb.datasets.aml().maintained
    assert nested(sample, MEDIAN, B=500).confidence_interval(method="studentized").low == -math.inf
    filled = nested(sample, MEDIAN, B=500, undefined="last")
    interval = filled.confidence_interval(0.8, method="studentized")
    assert interval.low_extrapolated
    assert interval.high_extrapolated


def test_an_error_on_an_inner_resample_is_named_or_counted():
    def picky(resample):
        if np.bincount(resample.index).max() > 6:
            raise ValueError("too alike")
        return resample.time.mean()

    sample = sb.RightCensored(np.arange(1, 21), np.ones(20, bool))
    with pytest.raises(ValueError, match=r"too alike.*inner resamples of resample \d"):
        nested(sample, picky, B=30)
    assert nested(sample, picky, B=30, on_error="undefined").n_inner_infinite > 0


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.booleans()), min_size=1, max_size=9),
    st.sampled_from([MEDIAN, sb.TrimmedMean(0.2), sb.Survival(2)]),
)
def test_limits_are_ordered_and_never_nan(rows, statistic):
    result = nested(sb.RightCensored(*zip(*rows, strict=True)), statistic)
    low, high = result.confidence_interval(method="studentized")
    assert low <= high
    assert (result.inner_errors >= 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "bayesian"}, "needs scheme='efron'"),
        ({"scheme": "smoothed"}, "needs scheme='efron'"),
        ({"data": sb.RightCensored([1, 2, 3], [1, 1, 1], cluster=[0, 0, 1])}, "clusters.*'bca'"),
        ({"data": sb.IntervalCensored([1, 2], [3, 4])}, "right-censored.*'percentile'"),
        ({"inner_B": 1}, "inner_B"),
        ({"inner_B": 10**6}, "inner_B"),
        ({"studentize": "Nested"}, "True or 'nested'"),
        ({"studentize": True, "inner_B": 50}, "add studentize='nested'"),
    ],
)
def test_refusals_come_before_any_work(options, message):
    def never(resample):
        raise AssertionError

    defaults = {"data": sb.datasets.aml().control, "statistic": never, "studentize": "nested"}
    with pytest.raises(ValueError, match=message):
        sb.bootstrap(**{**defaults, **options})


def test_the_refusal_of_a_studentised_median_points_here():
    result = sb.bootstrap(sb.datasets.aml().control, MEDIAN, B=9, rng=1)
    with pytest.raises(ValueError, match="studentize='nested'"):
        result.confidence_interval(method="studentized")
