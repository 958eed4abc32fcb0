"""Optional packages, imported on use."""

from importlib import import_module
from typing import Any


def optional(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.split('.')[0]}; install survboot with its '{extra}' extra"
        ) from error
