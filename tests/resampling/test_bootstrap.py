import math
import pickle
import threading
import tracemalloc

import numpy as np
import pytest
from naive import (
    FALSE_ALARM,
    Curve,
    Subject,
    assert_follows,
    assert_mean,
    assert_moments,
    efron_law,
    quiet,
    random_sample,
    sample_of,
    subjects_of,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb
from survboot.resampling import engine

CONTROL = sb.datasets.aml().control
SCARCE = sb.RightCensored.parse("2 4+ 5 7 9+")
WANTED = [sb.Survival([0.4, 1]), sb.RestrictedMean(1.5), sb.Quantile(0.5), sb.Mean()]
SAMPLES = {
    "small": random_sample(25),
    "large": random_sample(1500),
    "tied": random_sample(1500, decimals=1),
    "entry and weights": random_sample(300, entry=True, weights=True),
    "counts": sb.RightCensored([0.3, 1, 1, 2], [1, 1, 0, 1], counts=[10**6, 20, 3, 10**5]),
}
SCHEMES = ["efron", "bayesian"]
ALL_SCHEMES = [
    *SCHEMES,
    "reid",
    "independent",
    "conditional",
    "weird",
    "smoothed",
    "smoothed-km",
    "calibrated",
]
CHECKSUMS = {
    "efron": -133.8334336197,
    "bayesian": 32.29713772811,
    "independent": 33.23297495135,
    "conditional": 30.90616076766,
    "weird": 46.31516890962,
    "reid": 36.84365933733,
    "smoothed": 20.69303764241,
    "smoothed-km": 20.84932378226,
    "calibrated": 46.99229542997,
}


@quiet
@pytest.mark.parametrize(
    "subjects",
    [
        subjects_of(sb.RightCensored.parse("1 2+ 2 2 4+ 6")),
        [Subject(3, 1, 0), Subject(5, 1, 0), Subject(6, 0, 3), Subject(7, 1, 3), Subject(9, 1, 5)],
        [Subject(t, e, weight=w) for t, e, w in [(2, 1, 0.5), (4, 0, 1), (6, 1, 1.5), (9, 1, 2)]],
    ],
)
def test_the_law_is_that_of_full_enumeration(path, subjects):
    twins = [
        lambda c: c.sf(5),
        lambda c: c.area(8),
        lambda c: c.quantile(0.5),
        lambda c: c.moment(2),
    ]
    wanted = [sb.Survival(5), sb.RestrictedMean(8), sb.Quantile(0.5), sb.Moment(2)]
    result = sb.bootstrap(sample_of(subjects), wanted, B=200_000, rng=1)
    for replicates, twin in zip(result.replicates, twins, strict=True):
        assert_follows(replicates, efron_law(subjects, twin))


def test_moments_match_the_exact_values_for_aml():
    result = sb.bootstrap(CONTROL, [sb.Survival(30), sb.RestrictedMean(30)], B=10**6, rng=1)
    assert_moments(result.replicates[0], 0.2916870117, 0.0196668816)
    assert_moments(result.replicates[1], 19.6945122613, 9.3390143863)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("n", [228, 20_001])
def test_moments_of_a_large_uncensored_mean(scheme, n):
    time = np.random.default_rng(0).exponential(size=n)
    sample = sb.RightCensored(time, np.ones(n))
    result = sb.bootstrap(sample, sb.RestrictedMean(99), scheme=scheme, B=10**8 // n, rng=1)
    assert_moments(result.replicates, time.mean(), time.var() / (n + (scheme == "bayesian")))


def test_bayesian_survival_is_a_product_of_betas():
    sample = sb.RightCensored.parse("1 1 2+ 3 4+ 5 6")
    first, second = sb.bootstrap(sample, sb.Survival([1, 3]), scheme="bayesian", rng=1).replicates
    assert stats.kstest(first, stats.beta(5, 2).cdf).pvalue > FALSE_ALARM
    assert stats.kstest(second / first, stats.beta(3, 1).cdf).pvalue > FALSE_ALARM


def test_equal_samples_are_resampled_independently():
    one = sb.bootstrap(CONTROL, sb.Mean(), B=10**5, rng=1)
    two = sb.bootstrap((CONTROL, CONTROL), sb.Difference(sb.Mean()), B=10**5, rng=1)
    assert_mean(two.replicates**2 - 2 * (one.replicates - one.mean) ** 2, 0)


@quiet
@pytest.mark.parametrize(
    ("scheme", "name", "wanted"),
    [
        *((scheme, name, WANTED) for scheme in [*SCHEMES, "reid"] for name in SAMPLES),
        *(
            (scheme, name, WANTED if scheme != "calibrated" else WANTED[:3])
            for scheme in ALL_SCHEMES[3:]
            for name in ("small", "tied")
        ),
        *(("smoothed", "small", [statistic]) for statistic in WANTED),
        ("smoothed", "small", [sb.TrimmedMean(0.1), sb.Moment(2)]),
        ("weird", "counts", WANTED),
    ],
)
def test_same_bits_on_any_path_workers_blocks_and_b(path, monkeypatch, scheme, name, wanted):
    def run(B, workers):
        options = {"scheme": scheme, "B": B, "rng": 7, "workers": workers}
        return sb.bootstrap(SAMPLES[name], wanted, **options).replicates

    with monkeypatch.context() as patch:
        patch.setenv("SURVBOOT_SIMD", "portable")
        expected = run(700, 1)
    assert_array_equal(run(65, 1), expected[:, :65])
    monkeypatch.setattr(engine, "BLOCK_NANOSECONDS", 1)
    assert_array_equal(run(700, 3), expected)
    monkeypatch.setattr(engine, "GROUP_NANOSECONDS", 1)
    assert_array_equal(run(700, 2), expected)


@quiet
@pytest.mark.parametrize("scheme", ALL_SCHEMES)
def test_seeded_results_do_not_change_between_releases(path, scheme):
    rows, found = np.arange(600), []
    for size, counts in (25, None), (600, None), (8, 6 ** rows[:8][::-1]):
        sample = sb.RightCensored(rows[:size] / 8, rows[:size] % 3 < 2, counts=counts)
        for statistic in WANTED[:3]:
            found.append(sb.bootstrap(sample, statistic, scheme=scheme, B=70, rng=1).replicates)
    # Set-up calls the platform's mathematical library, so the last bits may differ between them.
    checksum = np.concatenate(found, axis=None).clip(0, 1000) @ np.cos(np.arange(840))
    assert checksum == pytest.approx(CHECKSUMS[scheme], rel=1e-10)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_counts_equal_repeated_rows(scheme):
    time, event, counts = [4, 1, 2, 2, 3], [1, 1, 0, 1, 0], [3, 400, 2, 0, 1]
    pooled = sb.RightCensored(time, event, counts=counts)
    repeated = sb.RightCensored(np.repeat(time, counts), np.repeat(event, counts))
    a, b = (sb.bootstrap(s, sb.Mean(), scheme=scheme, rng=1) for s in (pooled, repeated))
    assert_array_equal(a.replicates, b.replicates)


def test_seeds():
    def run(rng):
        return sb.bootstrap(CONTROL, sb.Mean(), B=50, rng=rng)

    generator = np.random.default_rng(3)
    assert_array_equal(run(generator).replicates, run(3).replicates)
    assert (run(generator).replicates != run(3).replicates).any()
    assert isinstance(run(None).seed, int)
    assert run(None).seed != run(None).seed
    for rng in None, 3, generator, np.random.MT19937(1), np.random.SeedSequence(9):
        result = run(rng)
        for _ in range(2):
            assert_array_equal(run(result.seed).replicates, result.replicates)


def test_unreached_replicates_are_kept_counted_and_warned_of():
    with pytest.warns(sb.UndefinedWarning, match="of 9,999 resamples") as caught:
        result = sb.bootstrap(SCARCE, sb.Quantile(0.5), rng=1)
    assert caught[0].filename == __file__
    assert result.n_undefined == np.isinf(result.replicates).sum() > 0
    assert result.mean == result.standard_error == math.inf
    assert result.n_redrawn == 0


def filled_median(curve, policy):
    if not curve.steps or math.isfinite(curve.quantile(0.5)) or policy == "drop":
        return curve.quantile(0.5)
    last, _, _, survival = curve.steps[-1]
    return last if policy == "last" else -math.log(0.5) / (-math.log(survival) / last)


@pytest.mark.parametrize("policy", ["drop", "last", "exponential"])
def test_policies_against_enumeration(policy):
    B = 200_000
    result = sb.bootstrap(SCARCE, sb.Quantile(0.5), B=B, rng=1, undefined=policy)
    law = efron_law(subjects_of(SCARCE), lambda curve: filled_median(curve, policy))
    lost = law.pop(math.inf)
    assert_follows(result.replicates, {value: p / (1 - lost) for value, p in law.items()})
    assert len(result.replicates) == B - result.n_undefined * (policy == "drop")
    assert stats.binomtest(result.n_undefined, B, 470 / 3093).pvalue > FALSE_ALARM
    assert stats.binomtest(result.n_redrawn, B + result.n_redrawn, 32 / 3125).pvalue > FALSE_ALARM
    interval = result.confidence_interval()
    assert (interval.low_extrapolated, interval.high_extrapolated) == (False, policy != "drop")


def test_redrawn_resamples_do_not_depend_on_the_block(monkeypatch):
    sample, wanted = sb.RightCensored.parse("1 2+ 3+ 4+"), [sb.Survival(1), lambda s: s.n_events]
    whole = sb.bootstrap(sample, wanted[0], B=500, rng=1, undefined="drop")
    monkeypatch.setattr(engine, "GROUP_NANOSECONDS", 1)
    parts = sb.bootstrap(sample, wanted, B=500, rng=1, undefined="drop", workers=2)
    assert_array_equal(parts.replicates[0], whole.replicates)
    assert_allclose(whole.replicates, 1 - parts.replicates[1] / 4)
    assert whole.replicates.max() < 1
    assert parts.n_redrawn == whole.n_redrawn > 0


def test_drop_treats_each_component_apart():
    both = sb.bootstrap(SCARCE, sb.Quantile([0.1, 0.5]), rng=1, undefined="drop")
    alone = sb.bootstrap(SCARCE, sb.Quantile(0.5), rng=1, undefined="drop")
    assert np.isnan(both.replicates).sum(axis=1).tolist() == [0, alone.n_undefined]
    assert both.standard_error[1] == alone.standard_error


def test_an_unreached_estimate():
    sample = sb.RightCensored.parse("2 3+ 5 6+ 8+ 9+ 12+")
    with pytest.warns(sb.UndefinedWarning):
        result = sb.bootstrap(sample, sb.Quantile(0.5), rng=1)
    assert result.estimate == math.inf
    assert result.confidence_interval(method="basic") == (-math.inf, math.inf)
    with pytest.warns(sb.ExtrapolationWarning, match="estimate is extrapolated"):
        result = sb.bootstrap(sample, sb.Quantile(0.5), rng=1, undefined="exponential")
    assert result.estimate == pytest.approx(filled_median(Curve(subjects_of(sample)), ""))
    assert result.extrapolated


@pytest.mark.parametrize("statistic", [sb.Survival(10), sb.RestrictedMean(10), sb.Mean()])
def test_past_follow_up_is_marked(statistic):
    with pytest.warns(sb.ExtrapolationWarning):
        result = sb.bootstrap(SCARCE, statistic, rng=1)
    assert result.extrapolated
    assert result.confidence_interval().extrapolated


@quiet
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("text", "area"), [("3", 3), ("0", 0), ("2+ 4+", 5), ("2 2 2", 2)])
def test_degenerate_samples(scheme, text, area):
    result = sb.bootstrap(sb.RightCensored.parse(text), sb.RestrictedMean(5), scheme=scheme, B=70)
    assert result.standard_error == 0
    for method in "percentile", "basic", "symmetric", "normal", "studentized", "bca":
        assert result.confidence_interval(method=method) == (area, area)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": [1, 2]}, "RightCensored"),
        ({"data": (CONTROL, CONTROL)}, "needs 1 sample.*Difference"),
        ({"statistic": sb.Difference(sb.Mean())}, "needs 2 sample"),
        ({"scheme": "wild"}, "'efron', 'bayesian'"),
        ({"B": 0}, "B must be from 1"),
        ({"B": 2.5}, "B must be a whole number"),
        ({"B": 10**9, "statistic": sb.Survival([1, 2])}, "exceed the limit"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "rng must be"),
        ({"rng": "seed"}, "rng must be"),
        ({"undefined": "nan"}, "'drop'"),
        ({"undefined": "last", "statistic": len}, "'inf' or 'drop'"),
        ({"undefined": "drop", "data": sb.RightCensored.parse("1+")}, "has none"),
        ({"studentize": True, "statistic": sb.Quantile(0.5)}, "no Greenwood error.*'bca'"),
        ({"statistic": sb.Moment(400)}, "overflows"),
    ],
)
def test_bad_calls(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sb.bootstrap(**{"data": CONTROL, "statistic": sb.Mean(), **change})


def test_an_exception_on_any_thread_arrives_and_stops_the_rest():
    calls, fault = [], KeyError("mine")

    def statistic(sample):
        calls.append(1)
        if threading.current_thread() is not threading.main_thread():
            raise fault
        return 1.0

    with pytest.raises(KeyError) as caught:
        sb.bootstrap(CONTROL, statistic, B=10**6, workers=3)
    assert caught.value is fault
    assert len(calls) < 10**5
    assert not [thread for thread in threading.enumerate() if "survboot" in thread.name]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_memory_does_not_grow_as_b_times_n(scheme):
    sample = random_sample(5000)
    tracemalloc.start()
    sb.bootstrap(sample, sb.RestrictedMean(1), scheme=scheme, B=10_000, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000 + 2 * 200 * 5000


def test_a_result_pickles():
    result = sb.bootstrap(CONTROL, sb.Mean(), rng=1)
    copy = pickle.loads(pickle.dumps(result))
    for method in "bca", "studentized":
        assert copy.confidence_interval(method=method) == result.confidence_interval(method=method)


def test_a_million_medians_of_the_lung_data(lung):
    sample = sb.RightCensored(lung["time"], lung["status"] == 2)
    result = sb.bootstrap(sample, sb.Quantile(0.5), B=10**6, rng=1)
    assert (result.estimate, result.n_undefined) == (310, 0)
    rows = np.random.default_rng(1).integers(228, size=(1000, 228))
    resamples = (sb.RightCensored(sample.time[r], sample.event[r]) for r in rows)
    assert_mean([sb.kaplan_meier(resample).quantile(0.5) for resample in resamples], result.mean)


def test_a_function_that_raises_on_a_resample_is_named_or_counted():
    sample = sb.RightCensored([1, 2, 3, 4], [1, 1, 1, 1])

    def picky(resample):
        if resample.time.min() > 2:
            raise ArithmeticError("too late")
        return resample.time.mean()

    failing = next(sb.resample_counts(sample, B=200, rng=1))[:, :2].sum(axis=1) == 0
    with pytest.raises(ArithmeticError, match=f"too late .* resample {failing.argmax()}, counting"):
        sb.bootstrap(sample, picky, B=200, rng=1)
    with pytest.warns(sb.UndefinedWarning):
        result = sb.bootstrap(sample, picky, B=200, rng=1, on_error="undefined")
    np.testing.assert_array_equal(np.isnan(result.replicates), failing)
    assert f"raised on {failing.sum()} of 200 resamples" in " ".join(result.notes)
