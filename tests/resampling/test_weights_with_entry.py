"""Risk sets under both weights and delayed entry, whose sums must not drift or leave a trace."""

import numpy as np
import pytest
from naive import quiet

import survboot as sb

TIMES = [0.3, 1.0, 2.5]


def by_direct_sums(sample):
    time, entry, mass = sample.time, sample.entry, sample.weights
    survival = np.ones(len(TIMES))
    for t in np.unique(time[sample.event & (mass > 0)]):
        present, dying = (entry < t) & (time >= t), sample.event & (time == t)
        survival[t <= np.array(TIMES)] *= mass[present & ~dying].sum() / mass[present].sum()
    return survival


@quiet
@pytest.mark.parametrize("spread", [0.5, 4, 8])  # the last is too wide for exact sums
@pytest.mark.parametrize("earliest", [-1, 0.5])  # with the second, risk sets often empty
def test_replicates_agree_with_direct_sums(spread, earliest):
    rng, n = np.random.default_rng(3), 40
    time = rng.exponential(1, n)
    sample = sb.RightCensored(
        time,
        rng.random(n) < 0.5,
        entry=time * rng.uniform(earliest, 1, n).clip(0),
        weights=rng.lognormal(0, spread, n) * (np.arange(n) % 9 > 0),
    )
    found = sb.bootstrap(sample, [sb.Survival(TIMES), by_direct_sums], B=83, rng=1).replicates
    np.testing.assert_allclose(found[:3], found[3:], rtol=1e-12)
