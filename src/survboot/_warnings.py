"""The warnings that survboot gives."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class SurvbootWarning(UserWarning):
    """A result is valid but needs care."""


class UndefinedWarning(SurvbootWarning):
    """The statistic has no finite value on the data or on some resamples."""


class ExtrapolationWarning(SurvbootWarning):
    """A result depends on what happens after follow-up ends."""


_silent = ContextVar("survboot_silent", default=False)


def warn(message: str, category: type[SurvbootWarning]) -> None:
    """Warn at the first caller outside the package."""
    if _silent.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "survboot":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back our own warnings in this thread, where they would repeat for each resample."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)
