"""Running pieces of work on threads, or on an executor."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import islice
from pathlib import Path
from traceback import walk_tb
from typing import TypeVar
from uuid import uuid4

from survboot._extras import optional
from survboot._interrupts import stop_signal

T = TypeVar("T")

MAX_IN_FLIGHT = 1024  # tasks that an executor holds at once
CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _quota(folder: Path) -> float:
    """The cores that one control group allows, under either version of cgroups."""
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        with suppress(OSError, ValueError, ZeroDivisionError):
            words = [word for name in names for word in (folder / name).read_text().split()]
            quota, period = map(int, words)  # No limit is written "max", or as a negative quota.
            return quota / period if quota > 0 else math.inf
    return math.inf


@cache
def _cgroup_cores(membership: Path, root: Path) -> float:
    """The smallest CPU quota among this process's control groups and their ancestors."""
    try:
        lines = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return math.inf
    folders = [
        root / controllers / group.relative_to("/")
        for _, controllers, own in lines
        if not controllers or "cpu" in controllers.split(",")
        for group in (Path(own), *Path(own).parents)
    ]
    return min(map(_quota, folders), default=math.inf)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cgroup_cores(*CGROUPS)))


def check_executor(executor: Executor | None) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures executor (for Dask, client.get_executor()); "
            f"got {type(executor).__name__}"
        )


@contextmanager
def progress_bar(
    shown: bool, total: int, unit: str, done: int = 0
) -> Iterator[Callable[[int], object]]:
    if not shown:
        yield lambda count: None
        return
    with optional("tqdm.auto", "progress").tqdm(total=total, initial=done, unit=unit) as bar:
        yield bar.update


def _on_threads(
    compute: Callable[[int], T], items: Sequence[int], keep: Callable[[int, T], None], workers: int
) -> None:
    pending, lock, stopped = iter(items), threading.Lock(), threading.Event()

    def work() -> None:
        token = stop_signal.set(stopped)
        try:
            while not stopped.is_set():
                with lock:
                    item = next(pending, None)
                if item is None:
                    return
                keep(item, compute(item))
        except BaseException as error:
            was_stopped_by_another = isinstance(error, CancelledError) and stopped.is_set()
            stopped.set()
            if not was_stopped_by_another:
                raise
        finally:
            stop_signal.reset(token)

    helpers = min(workers, len(items)) - 1
    if helpers < 1:
        return work()
    with ThreadPoolExecutor(helpers, thread_name_prefix="survboot") as pool:
        try:
            futures = [pool.submit(work) for _ in range(helpers)]
            work()
            for future in futures:
                future.result()
        finally:
            stopped.set()


def _lost_by_dask(error: BaseException | None) -> bool:
    """If a worker dies holding a result, Dask's executor fails on its own "lost" status."""
    frames = [frame for frame, _ in walk_tb(error.__traceback__)] if error else []
    return bool(frames) and frames[-1].f_globals.get("__name__") == "distributed.cfexecutor"


def _with_unique_token(compute: Callable[[int], T], token: str, item: int) -> T:
    """Dask would replay the outcome of an equal call, even a failure; the token makes it new."""
    return compute(item)


def _on_executor(
    compute: Callable[[int], T],
    items: Sequence[int],
    keep: Callable[[int, T], None],
    executor: Executor,
) -> None:
    pending = iter(items)
    running: dict[Future[T], int] = {}
    repeated: set[int] = set()

    def submit(item: int) -> None:
        running[executor.submit(partial(_with_unique_token, compute, uuid4().hex), item)] = item

    try:
        while True:
            for item in islice(pending, MAX_IN_FLIGHT - len(running)):
                submit(item)
            if not running:
                return
            done = wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done
            # A future that a shutdown cancels never counts as done.
            if not done and any(future.cancelled() for future in running):
                raise CancelledError("the executor cancelled the work, as when it is shut down")
            for future in done:
                item = running.pop(future)
                if _lost_by_dask(future.exception()) and item not in repeated:
                    repeated.add(item)
                    submit(item)
                else:
                    keep(item, future.result())
    finally:
        for future in running:
            future.cancel()


def run_each(
    compute: Callable[[int], T],
    items: Sequence[int],
    keep: Callable[[int, T], None],
    workers: int,
    executor: Executor | None,
) -> None:
    """Call ``keep(item, compute(item))`` for each item, in any order and from any of our threads.

    The calling thread is one of the workers. An exception or Ctrl-C stops the work that has not
    begun, and is raised once our own threads have ended.
    """
    if executor is None:
        _on_threads(compute, items, keep, workers)
    else:
        _on_executor(compute, items, keep, executor)
