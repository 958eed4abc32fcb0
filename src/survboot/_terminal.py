"""Printing from a command."""

import io
import os
import sys
from collections.abc import Callable


def run_to_terminal(job: Callable[[], None]) -> int:
    """The exit status of a job that prints; a closed pipe or Ctrl-C ends it quietly."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        job()
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    return 0
