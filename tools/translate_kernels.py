"""Translate the kernels to C, each of them once, in one Cython process.

meson runs: translate_kernels.py SOURCE_DIR BUILD_DIR KERNEL:MODULE... -- CYTHON_COMMAND...
A vector kernel is listed with a module for each instruction set, such as scan:scan_avx2.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

# Cython's helpers for Python objects. Inlined at each use, they are a quarter of the time to
# compile a small kernel, and no inner loop calls them.
OBJECT_HELPERS = re.compile(
    r"^static CYTHON_INLINE (?=[\w\s*]+__Pyx_("
    r"PyObject_to_MemoryviewSlice|INC_MEMVIEW|XCLEAR_MEMVIEW|ParseKeywords|PyLong_As|PyIndex_As"
    r"|PyObject_\w*Call|ErrRestore|ErrFetch|GetItemInt|SetItemInt"
    r")\w*\()",
    re.MULTILINE,
)
# The compiler spends little on a branch that leads to a cold function.
ERROR_HELPERS = re.compile(
    r"^static (?=void __Pyx_(AddTraceback|Raise\w*|WriteUnraisable)\()", re.MULTILINE
)


def quicker_to_compile(code: str) -> str:
    code = OBJECT_HELPERS.sub("static __attribute__((noinline, unused)) ", code)
    return ERROR_HELPERS.sub("static __attribute__((cold)) ", code)


def renamed(code: str, kernel: str, module: str) -> str:
    """Change the module's entry point, and the name under which it enters `sys.modules`."""
    for form in "PyInit_{}(", '"survboot._kernels.{}"':
        if form.format(kernel) not in code:
            sys.exit(f"this Cython does not write {form.format(kernel)} for {kernel}.pyx")
        code = code.replace(form.format(kernel), form.format(module))
    return code


if __name__ == "__main__":
    end = sys.argv.index("--")
    source, build = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
    pairs = [pair.split(":") for pair in sys.argv[3:end]]
    files = sorted({source / f"{kernel}.pyx" for kernel, _ in pairs})
    with tempfile.TemporaryDirectory() as folder:
        includes = "-I", source, "-I", source.parents[1]
        subprocess.run([*sys.argv[end + 1 :], *includes, *files, "-o", folder], check=True)
        for kernel, module in pairs:
            code = quicker_to_compile(Path(folder, f"{kernel}.c").read_text("utf-8"))
            (build / f"{module}.c").write_text(renamed(code, kernel, module), "utf-8")
    inputs = (str(path).replace(" ", r"\ ") for path in sorted(source.glob("*.p[xy][dix]")))
    (build / "kernels.d").write_text(f"{build / pairs[0][1]}.c: {' '.join(inputs)}\n")
