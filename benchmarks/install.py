"""CPU time of the README's first command in a fresh clone, and of installing there once more.

    python benchmarks/install.py [REVISION ...]

Each revision, by default HEAD, runs the command of its own README. Only committed files count.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def cpu_seconds(command: str, folder: str) -> float:
    """User and system time of a shell command and all that it starts."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, shell=True, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(revision: str) -> None:
    commit = subprocess.check_output(["git", "rev-parse", revision], cwd=CHECKOUT, text=True)
    with tempfile.TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", CHECKOUT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit.strip()], cwd=clone, check=True)
        lines = Path(clone, "README.md").read_text("utf-8").splitlines()
        steps = next(line for line in lines if "pip install" in line).split(" && ")
        install = next(step for step in steps if "pip install" in step)
        total = 0.0
        for step in steps:
            seconds = cpu_seconds(step, clone)
            total += seconds
            print(f"| {revision} | `{step}` | {seconds:.0f} s |", flush=True)
        print(f"| {revision} | The whole command | {total:.0f} s |", flush=True)
        print(f"| {revision} | Installing again | {cpu_seconds(install, clone):.0f} s |")


if __name__ == "__main__":
    print("| Revision | Step | CPU time |\n|---|---|---|")
    for revision in sys.argv[1:] or ["HEAD"]:
        measure(revision)
