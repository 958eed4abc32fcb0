"""Data, timing and reporting shared by the benchmarks."""

import os
import platform
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import survboot as sb

Data = tuple[NDArray[np.float64], NDArray[np.bool_]]
Replicates = Callable[[int], object]  # a job that makes the given number of replicates


def censored_data(n: int, seed: int = 0) -> Data:
    """Exponential lifetimes, 30% of them censored, without ties and in no order."""
    rng = np.random.default_rng(seed)
    lifetime, censoring = rng.exponential(1, n), rng.exponential(7 / 3, n)
    return np.minimum(lifetime, censoring), lifetime <= censoring


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """The first job's best seconds, and the others' by their median ratio to it within a round.

    Shared machines change speed from second to second, so separate minima would not compare.
    """
    times = np.empty((rounds, len(jobs)))
    for row in times:
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[index] = time.perf_counter() - start
    return (times[:, 0].min() * np.median(times / times[:, :1], axis=0)).tolist()


def per_replicate(*jobs: Replicates, seconds: float = 0.04) -> list[float]:
    """The same for one replicate of jobs on one thread, each with a B that outweighs its set-up."""
    sizes = []
    for job in jobs:
        (set_up,), B = best_times(partial(job, 8), rounds=2), 64
        enough = min(max(seconds, 20 * set_up), 10 * seconds)
        while best_times(partial(job, B), rounds=1)[0] < enough:
            B *= 2
        sizes.append(B)
    times = best_times(*map(partial, jobs, sizes))
    return [each / B for each, B in zip(times, sizes, strict=True)]


def repeated(job: Callable[[], object], times: int) -> Callable[[], None]:
    def run() -> None:
        for _ in range(times):
            job()

    return run


@contextmanager
def vector_path(path: str) -> Iterator[None]:
    before = os.environ.get("SURVBOOT_SIMD", "")
    os.environ["SURVBOOT_SIMD"] = path
    try:
        yield
    finally:
        os.environ["SURVBOOT_SIMD"] = before


def duration(seconds: float) -> str:
    for unit, size in ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= size:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def start_table() -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    print(
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, {sb.simd_path()}; "
        f"Python {platform.python_version()}, NumPy {np.__version__}\n"
    )
    print("| Job | survboot | Yardstick | Ratio |\n|---|---|---|---|")


def report(job: str, ours: float, theirs: float, *, cost: bool = False) -> None:
    """Print a row: how many times faster we are or, as a cost, how many times dearer."""
    ratio = ours / theirs if cost else theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    if cost:
        shown = f"cost {shown}"
    print(f"| {job} | {duration(ours)} | {duration(theirs)} | {shown} |", flush=True)


def race(job: str, ours: Replicates, theirs: Replicates | None) -> None:
    """Print the row of one replicate against a peer's, which is None if it is not installed."""
    if theirs is None:
        print(f"| {job} | | not installed | |")
    else:
        report(job, *per_replicate(ours, theirs))
