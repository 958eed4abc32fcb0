"""Running blocks of work on a plain pool of threads."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_each(task: Callable[[int], None], items: range, workers: int) -> None:
    """Call `task` on each item, on the calling thread and workers - 1 others.

    An exception or Ctrl-C stops every thread after its current item, and is then raised.
    """
    pending, lock, stopped = iter(items), threading.Lock(), threading.Event()

    def work() -> None:
        try:
            while not stopped.is_set():
                with lock:
                    item = next(pending, None)
                if item is None:
                    return
                task(item)
        finally:
            stopped.set()

    helpers = min(workers, len(items)) - 1
    if helpers < 1:
        return work()
    with ThreadPoolExecutor(helpers, thread_name_prefix="survboot") as pool:
        try:
            futures = [pool.submit(work) for _ in range(helpers)]
            work()
        finally:
            stopped.set()
    for future in futures:
        future.result()
