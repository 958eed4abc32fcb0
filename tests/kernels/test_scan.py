import itertools
from pathlib import Path

import numpy as np
import pytest
from naive import FALSE_ALARM, Z, assert_counts_fit, assert_mean, assert_moments
from scipy import special, stats

import survboot as sb
from survboot._kernels.dispatch import scan
from survboot.estimators.curves import Kind

KEY = (11, 22, 33)


def counts(sizes, B, draws=None):
    ends = np.cumsum(sizes, dtype=np.int64)
    return scan.multinomial(ends, draws or int(ends[-1]), KEY, 0, 0, B).to_array()


def mix(x):
    x %= 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def test_streams_are_numpys_sfc64(path):
    words = scan.raw_words(KEY, 5, 128, 100)
    for stream in range(8):
        a, b = mix(11 + 0x9E3779B97F4A7C15 * (128 + stream)), mix(22 + 0x9E3779B97F4A7C15 * 5)
        twin = np.random.SFC64()
        state = np.array([a, b, mix(33 ^ a ^ b), 1], dtype=np.uint64)
        twin.state = {**twin.state, "state": {"state": state}}
        assert (words[:, stream] == twin.random_raw(112)[12:]).all()


@pytest.mark.parametrize("sizes", [[1] * n for n in range(2, 8)] + [[2, 1, 3], [1, 9, 1]])
def test_counts_have_the_whole_multinomial_law(path, sizes):
    n, drawn = sum(sizes), counts(sizes, 200_000)
    outcomes = [c for c in itertools.product(range(n + 1), repeat=len(sizes) - 1) if sum(c) <= n]
    outcomes = np.array([(*c, n - sum(c)) for c in outcomes])
    code = (n + 1) ** np.arange(len(sizes))
    observed = np.bincount((drawn @ code).astype(int), minlength=(outcomes @ code).max() + 1)
    assert observed[outcomes @ code].sum() == len(drawn)
    assert_counts_fit(
        observed[outcomes @ code], stats.multinomial.pmf(outcomes, n, np.array(sizes) / n)
    )


@pytest.mark.parametrize("n", [31, 33, 64, 100, 228, 255, 256, 257, 1000, 4097])
def test_every_subject_is_equally_likely(n):
    drawn = counts([1] * n, 8_000_000 // n)
    assert (drawn.sum(axis=1) == n).all()
    assert_counts_fit(drawn.sum(axis=0), np.full(n, 1 / n))
    # Sums over a stretch test the dependence between rows as well.
    for size in 1, n // 3, n - 2:
        totals = np.bincount(drawn[:, 1 : size + 1].sum(axis=1).astype(int), minlength=n + 1)
        assert_counts_fit(totals, stats.binom.pmf(np.arange(n + 1), n, size / n))


@pytest.mark.parametrize(
    "sizes",
    [
        [300, 1, 255, 256, 2],
        [9000, 9001],
        [1, 2**20, 3],
        [10**9, 7, 3 * 10**9],
        [10**14, 3 * 10**14],
    ],
)
def test_large_counts_are_binomial(sizes):
    n, drawn = sum(sizes), counts(sizes, 60_000)
    assert (drawn.sum(axis=1) == n).all()
    for row, size in enumerate(sizes):
        law = stats.binom(n, size / n)
        cuts = np.unique(np.round(law.mean() + law.std() * np.linspace(-4, 4, 33)))
        observed = np.bincount(cuts.searchsorted(drawn[:, row]), minlength=len(cuts) + 1)
        assert_counts_fit(observed, np.diff(law.cdf(cuts), prepend=0, append=1))


@pytest.mark.parametrize("draws", [255, 256, 2000, 70_000])
def test_counts_past_a_byte_do_not_wrap(path, draws):
    drawn = counts([1] * 8, 4000, draws)
    assert (drawn.sum(axis=1) == draws).all()
    assert_moments(drawn[:, 5], draws / 8, draws * 7 / 64)


@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize(
    ("rows", "draws"), [(16, 253), (16, 254), (16, 255), (16, 256), (48, 640), (50, 50), (50, 3)]
)
def test_curves_from_bytes_have_the_bits_of_those_from_doubles(path, rows, draws, errors):
    """A chunk's draws come up to a byte's limit and pass it, or leave risk sets empty."""
    time = np.arange(1.0, rows + 1)
    event = np.random.default_rng(rows).random(rows) < 0.6
    layout, queries = (time, event, None, None, None, None, draws, 0.0), [(Kind.SURVIVAL, time, 0)]
    drawn = scan.multinomial(np.arange(1, rows + 1, dtype=np.int64), draws, KEY, 0, 0, 640)
    given = scan.given(drawn.to_array(), True)
    ((found, _),) = drawn.read(layout, queries, errors)
    ((expected, _),) = given.read(layout, queries, errors)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("spread", [0.01, 1, 4])
@pytest.mark.parametrize("n", [15, 17, 300])
def test_carried_risk_sets_have_the_bits_of_stored_ones(path, n, spread):
    """With weights, delayed entry, and clusters whose rows stand for several subjects each."""
    rng = np.random.default_rng(n)
    time, units = rng.exponential(1, n), n // 2
    table = sb.RightCensored(
        time,
        rng.random(n) < 0.6,
        entry=time * rng.uniform(-1, 1, n).clip(0),
        weights=rng.lognormal(0, spread, n),
    )._data
    ends, stratum = np.arange(1, units + 1, dtype=np.int64), np.zeros(1, np.int64)
    by_unit = scan.stratified(ends, np.array([0, units]), stratum, True, KEY, 0, 0, 200)
    drawn = by_unit.on_rows(rng.integers(0, units, n), rng.integers(1, 20, n).astype(float), 0)
    stored, queries = scan.given(drawn.to_array(), True), [(Kind.SURVIVAL, table.time, 0)]
    np.testing.assert_array_equal(
        drawn.read(table.layout, queries, True), stored.read(table.layout, queries, True)
    )


def test_replicates_are_independent_within_and_across_groups():
    middle = counts([1] * 100, 64 * 4000)[:, :50].sum(axis=1) - 50
    for lag in 1, 2, 8, 63, 64, 65:
        assert_mean(middle[:-lag] * middle[lag:], 0)
    correlation = np.corrcoef(middle.reshape(-1, 64).T)[np.triu_indices(64, 1)]
    assert abs(correlation).max() < stats.norm.isf(FALSE_ALARM / 2 / 2016) / 4000**0.5


@pytest.mark.parametrize("count", [1, 2, 16, 17, 1000, 10**9])
def test_bayesian_masses_are_independent_gammas(path, count):
    ends = np.array([count, 2 * count])
    mass = scan.dirichlet(ends, KEY, 0, 0, 100_000).to_array()
    assert stats.kstest(special.gammainc(count, mass.ravel()), "uniform").pvalue > FALSE_ALARM
    assert abs(np.corrcoef(mass.T)[0, 1]) < Z / 100_000**0.5


def test_the_vector_logarithm_is_accurate(path):
    uniforms = ((scan.raw_words(KEY, 0, 0, 20_000) >> np.uint64(12)) + 0.5) / 2**52
    mass = scan.dirichlet(np.arange(1, 20_001), KEY, 0, 0, 8).to_array()
    np.testing.assert_allclose(mass.T, -np.log(uniforms), rtol=1e-15)


def test_a_block_may_be_any_run_of_octets():
    ends = np.arange(1, 301)
    for draw in (
        lambda start, stop: scan.multinomial(ends, 300, KEY, 0, start, stop).to_array(),
        lambda start, stop: scan.dirichlet(ends, KEY, 0, start, stop).to_array(),
    ):
        assert (draw(56, 139) == draw(0, 200)[56:139]).all()


def test_the_forced_path_is_the_one_that_runs(path):
    assert sb.simd_path() == path
    built_as = "scan" if path == "portable" else f"scan_{path}"
    assert Path(scan.__file__).name.startswith(f"{built_as}.")


def test_an_unknown_path_is_refused(monkeypatch):
    monkeypatch.setenv("SURVBOOT_SIMD", "sse9")
    with pytest.raises(ValueError, match=r"SURVBOOT_SIMD is 'sse9'.*portable"):
        sb.bootstrap(sb.datasets.bartholomew(), sb.Survival(3))
