"""Translate many kernels to C in one Cython process, which then parses its support code once.

meson runs: translate_kernels.py SOURCE_DIR BUILD_DIR --suffix=S KERNEL... -- CYTHON_COMMAND...
The suffix names the instruction set that these modules will be compiled for.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    end = sys.argv.index("--")
    source, build = (Path(folder).resolve() for folder in sys.argv[1:3])
    suffix, kernels = sys.argv[3].removeprefix("--suffix="), sys.argv[4:end]
    with tempfile.TemporaryDirectory() as folder:
        # A module is named after its file and the packages that hold it.
        package = Path(folder, "survboot", "_kernels")
        package.mkdir(parents=True)
        for each in package, package.parent:
            (each / "__init__.py").touch()
        modules = [package / f"{kernel}{suffix}.pyx" for kernel in kernels]
        for kernel, module in zip(kernels, modules, strict=True):
            module.write_bytes((source / f"{kernel}.pyx").read_bytes())
        includes = "-I", source, "-I", source.parents[1]
        subprocess.run([*sys.argv[end + 1 :], *includes, *modules, "-o", build], check=True)
    inputs = (str(path).replace(" ", r"\ ") for path in sorted(source.glob("*.p[xy][dix]")))
    target = Path(sys.argv[2], f"{kernels[0]}{suffix}.c")
    (build / f"kernels{suffix}.d").write_text(f"{target}: {' '.join(inputs)}\n")
