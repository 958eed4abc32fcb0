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


def censored_data(n: int, seed: int = 0) -> Data:
    """Exponential lifetimes, 30% of them censored, without ties and in no order."""
    rng = np.random.default_rng(seed)
    lifetime, censoring = rng.exponential(1, n), rng.exponential(7 / 3, n)
    return np.minimum(lifetime, censoring), lifetime <= censoring


def best_times(
    *jobs: Callable[[], object], rounds: int = 7, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The first job's best seconds, and the others' by their median ratio to it within a round.

    Shared machines change speed from second to second, so separate minima would not compare.
    """
    times = np.empty((rounds, len(jobs)))
    for row in times:
        for index, job in enumerate(jobs):
            start = clock()
            job()
            row[index] = clock() - start
    return (times[:, 0].min() * np.median(times / times[:, :1], axis=0)).tolist()


def per_replicate(*jobs: Callable[[int], object], seconds: float = 0.04) -> list[float]:
    """The same for one replicate of jobs on one thread, each with a B that outweighs its set-up."""
    sizes = []
    for job in jobs:
        (set_up,), B = best_times(partial(job, 8), rounds=2, clock=time.process_time), 64
        enough = min(max(seconds, 20 * set_up), 10 * seconds)
        while best_times(partial(job, B), rounds=1, clock=time.process_time)[0] < enough:
            B *= 2
        sizes.append(B)
    times = best_times(*map(partial, jobs, sizes), clock=time.process_time)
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


def report(job: str, ours: float, theirs: float | None, *, cost: bool = False) -> None:
    """Print a row: how many times faster we are or, as a cost, how many times dearer."""
    if theirs is None:
        print(f"| {job} | {duration(ours)} | not installed | |")
        return
    ratio = ours / theirs if cost else theirs / ours
    shown = "cost " * cost + (f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}")
    print(f"| {job} | {duration(ours)} | {duration(theirs)} | {shown} |", flush=True)
