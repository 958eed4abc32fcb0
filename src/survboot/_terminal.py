"""Printing from a command."""

import io
import os
import sys
from collections.abc import Callable

# As in a shell, a signal's exit status is 128 plus its number.
_INTERRUPTED_STATUS = 130
_BROKEN_PIPE_STATUS = 141


def run_to_terminal(job: Callable[[], None]) -> int:
    """The exit status of a job that prints; a closed pipe or Ctrl-C ends it quietly."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        job()
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes again on its way out, which would raise a second error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE_STATUS
    except KeyboardInterrupt:
        return _INTERRUPTED_STATUS
    return 0
