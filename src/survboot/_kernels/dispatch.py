"""Choose the build of each vector kernel that suits the processor."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from survboot._kernels.cpu import forced_path, supported_paths

_SUPPORTED = supported_paths()


def simd_path() -> str:
    """Name the vector instructions that the kernels use.

    They are the fastest that the processor supports, unless the environment variable
    ``SURVBOOT_SIMD`` names others. All paths give the same bits.

    Returns
    -------
    str
        ``"portable"``, ``"avx2"`` or ``"avx512"``.

    Examples
    --------
    >>> import survboot as sb
    >>> sb.simd_path() in ("portable", "avx2", "avx512")
    True
    """
    forced = forced_path()
    if not forced:
        return _SUPPORTED[-1]
    if forced not in _SUPPORTED:
        raise ValueError(
            f"SURVBOOT_SIMD is {forced!r}, but on this machine this build of survboot runs only "
            f"{', '.join(_SUPPORTED)}; choose one of those or unset it"
        )
    return forced


@cache
def _load(kernel: str, forced: str) -> ModuleType:
    """`forced` tells the cache when the environment has changed."""
    path = simd_path()
    return import_module(f"survboot._kernels.{kernel}" + ("" if path == "portable" else f"_{path}"))


def _chosen_build(kernel: str) -> object:
    class Build:
        def __getattribute__(self, name: str) -> object:
            return getattr(_load(kernel, forced_path()), name)

    return Build()


if TYPE_CHECKING:  # a kernel's builds share one stub
    from survboot._kernels import cox, cox_refits, logistic, scan, spectrum
else:
    cox, cox_refits, logistic, scan, spectrum = map(
        _chosen_build, ("cox", "cox_refits", "logistic", "scan", "spectrum")
    )

__all__ = ["cox", "cox_refits", "logistic", "scan", "simd_path", "spectrum"]
