"""Choose the build of the scan kernel that suits the processor."""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from survboot._kernels.cpu import forced_path, supported_paths

_SUPPORTED = supported_paths()


def simd_path() -> str:
    """Return the vector path in use: ``"portable"``, ``"avx2"`` or ``"avx512"``.

    It is the fastest that the processor supports, unless the environment variable
    ``SURVBOOT_SIMD`` names another. All paths give the same bits.
    """
    forced = forced_path()
    if not forced:
        return _SUPPORTED[-1]
    if forced not in _SUPPORTED:
        raise ValueError(
            f"SURVBOOT_SIMD is {forced!r}, but this machine runs only {', '.join(_SUPPORTED)}; "
            "choose one of those or unset it"
        )
    return forced


@cache
def _load(path: str) -> ModuleType:
    return import_module("survboot._kernels.scan" + ("" if path == "portable" else f"_{path}"))


class _ChosenBuild:
    def __getattribute__(self, name: str) -> object:
        return getattr(_load(simd_path()), name)


if TYPE_CHECKING:  # the builds share one stub
    from survboot._kernels import scan
else:
    scan = _ChosenBuild()

__all__ = ["scan", "simd_path"]
