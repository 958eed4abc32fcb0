import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import quiet
from numpy.testing import assert_allclose
from seeded_runs import PINS, checksums, runs

from survboot.resampling.seeds import Seed

PINNED = json.loads(PINS.read_text())
RUNS = {name: call for name, *call in runs()}


def test_every_pin_is_run():
    assert PINNED.keys() == RUNS.keys()


@quiet
@pytest.mark.parametrize("name", RUNS)
def test_a_seed_gives_the_released_replicates(path, name):
    # An iterated fit is the same only to its own accuracy.
    fitted = name.startswith(("parametric", "interval"))
    assert_allclose(checksums(*RUNS[name]), PINNED[name], rtol=1e-6 if fitted else 1e-11)


@given(st.integers(0, 2**130) | st.sampled_from([0, 2**32, 2**64, 2**128 - 1, 2**128]))
def test_a_seeds_key_is_what_numpy_gives(seed):
    assert list(Seed(seed).key) == np.random.default_rng(seed).bit_generator.random_raw(3).tolist()
