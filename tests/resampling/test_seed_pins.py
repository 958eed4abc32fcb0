import json

import pytest
from naive import quiet
from numpy.testing import assert_allclose
from seeded_runs import PINS, checksums, runs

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
