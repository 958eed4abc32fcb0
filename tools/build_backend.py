"""meson-python, with its build directory kept so that a second install compiles nothing.

The directory is emptied whenever anything that went into the kernels has changed. That is judged by
contents, since an unpacked or copied file can be new and yet have an old date.
"""

import fcntl
import hashlib
import os
import platform
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import mesonpy
from mesonpy import (
    build_editable,
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

KEPT = Path("build/kept")
SOURCES = (
    "meson.*", "pyproject.toml", "tools/*.py", "src/**/meson.build", "src/**/*.p[xy][dix]",
    "src/**/*.h",
)  # fmt: skip
# meson reads these only when it first sets a directory up.
VARIABLES = (
    "CC", "CC_LD", "CFLAGS", "CPPFLAGS", "LDFLAGS", "CYTHON", "ARCHFLAGS", "SDKROOT",
    "MACOSX_DEPLOYMENT_TARGET",
)  # fmt: skip


def fingerprint() -> str:
    files = sorted(file for pattern in SOURCES for file in Path().glob(pattern))
    inputs = (
        [(str(file), file.read_bytes()) for file in files],
        [os.environ.get(name) for name in VARIABLES],
        [version(tool) for tool in ("cython", "meson-python")],
        [os.getcwd(), sys.executable, sys.version, platform.node(), shutil.which("cc")],
    )
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    settings = dict(config_settings or {})
    # Any other setting, such as a sanitizer, would linger in the kept directory.
    if settings not in ({}, {"setup-args": "-Dpaths=all"}):
        return mesonpy.build_wheel(wheel_directory, settings, metadata_directory)
    KEPT.parent.mkdir(exist_ok=True)
    with open(KEPT.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        stamp, inputs = KEPT / "fingerprint", fingerprint()
        if KEPT.exists() and not (stamp.exists() and stamp.read_text() == inputs):
            shutil.rmtree(KEPT)
        # Only a build that finishes leaves a stamp.
        stamp.unlink(missing_ok=True)
        settings["build-dir"] = str(KEPT)
        wheel = mesonpy.build_wheel(wheel_directory, settings, metadata_directory)
        stamp.write_text(inputs)
    return wheel
