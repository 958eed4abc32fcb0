"""Choose the build of the scan kernel that suits the processor."""

from functools import cache
from importlib import import_module
from typing import Protocol, cast

from survboot._kernels.cpu import forced_path, supported_paths
from survboot._kernels.scan import Masses
from survboot._typing import Floats, Ints

_SUPPORTED = supported_paths()


class _ScanModule(Protocol):
    def multinomial(
        self, ends: Ints, draws: int, key: tuple[int, ...], substream: int, start: int, stop: int
    ) -> Masses: ...

    def dirichlet(
        self, ends: Ints, key: tuple[int, ...], substream: int, start: int, stop: int
    ) -> Masses: ...

    def given(self, values: Floats) -> Masses: ...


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
def _load(path: str) -> _ScanModule:
    suffix = "" if path == "portable" else f"_{path}"
    return cast(_ScanModule, import_module(f"survboot._kernels.scan{suffix}"))


def scan_kernel() -> _ScanModule:
    return _load(simd_path())
