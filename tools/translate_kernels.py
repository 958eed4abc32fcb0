"""Translate all the kernels to C in one Cython process, which then parses its support code once.

meson runs: translate_kernels.py SOURCE_FOLDER BUILD_FOLDER MODULE... -- CYTHON_COMMAND...
A module is a kernel's name, or `kernel:suffix` for its build for an instruction set.
"""

import subprocess
import sys
import tempfile
from pathlib import Path


def renamed(code: str, kernel: str, name: str) -> str:
    """The C of a kernel, under the module name of one of its builds."""
    for pattern in '"survboot._kernels.{}"', "PyInit_{}(":
        if pattern.format(kernel) not in code:
            raise SystemExit(f"Cython's output for {kernel} lacks {pattern.format(kernel)}")
        code = code.replace(pattern.format(kernel), pattern.format(name))
    return code


if __name__ == "__main__":
    end = sys.argv.index("--")
    source, build = map(Path, sys.argv[1:3])
    modules = [module.partition(":")[::2] for module in sys.argv[3:end]]
    kernels = sorted({source / f"{kernel}.pyx" for kernel, _ in modules})
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*sys.argv[end + 1 :], *kernels, "-o", folder], check=True)
        for kernel, suffix in modules:
            code = renamed(Path(folder, f"{kernel}.c").read_text("utf-8"), kernel, kernel + suffix)
            target = build / f"{kernel}{suffix}.c"
            if not target.exists() or target.read_text("utf-8") != code:  # else no recompiling
                target.write_text(code, "utf-8")
    inputs = (str(path).replace(" ", r"\ ") for path in sorted(source.glob("*.p[xy][dix]")))
    (build / "kernels.d").write_text(f"{build / ''.join(modules[0])}.c: {' '.join(inputs)}\n")
