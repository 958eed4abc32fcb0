import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from survboot._kernels.cpu import supported_paths

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

REAL_DATA = Path(__file__).parent / "data/real", Path(__file__).parents[2] / "shared/data"


@pytest.fixture(params=["portable", "avx2", "avx512"])
def path(request, monkeypatch):
    """Run a test on each vector path that the machine has."""
    if request.param not in supported_paths():
        pytest.skip(f"this machine cannot run {request.param}")
    monkeypatch.setenv("SURVBOOT_SIMD", request.param)
    return request.param


@pytest.fixture
def shared():
    def read(name):
        files = [file for folder in REAL_DATA if (file := folder / f"{name}.csv").exists()]
        if not files:
            pytest.skip(f"{name} belongs to an R package; run Rscript tests/data/export_real.R")
        file = files[0]
        return np.genfromtxt(
            file, delimiter=",", names=True, dtype=None, encoding="utf-8", missing_values="NA"
        )

    return read


@pytest.fixture
def lung(shared):
    return shared("lung")


@pytest.fixture
def r_answers():
    return json.loads((Path(__file__).parent / "data/two_sample.json").read_text())
