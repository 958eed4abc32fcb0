"""The benchmarks are too long to run here, but a rename must not leave one unable to start."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "benchmarks"


def test_every_benchmark_can_be_imported():
    names = sorted(script.stem for script in FOLDER.glob("*.py"))
    assert "engine" in names
    subprocess.run([sys.executable, "-c", f"import {', '.join(names)}"], cwd=FOLDER, check=True)
