"""Letting slow Python loops on a worker thread notice that their call has been cancelled."""

import threading
from concurrent.futures import CancelledError
from contextvars import ContextVar

stop_signal: ContextVar[threading.Event | None] = ContextVar("survboot_stop", default=None)


def check_cancelled() -> None:
    signal = stop_signal.get()
    if signal is not None and signal.is_set():
        raise CancelledError
