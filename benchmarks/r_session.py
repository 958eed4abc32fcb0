"""An R process that stays open, so that its jobs can take turns with ours under one clock."""

import shutil
import subprocess
from collections.abc import Callable

from numpy.typing import NDArray

END = "<end>"
# R runs each line that it is sent, and answers with whatever that prints and then END.
SERVER = f"""input <- file("stdin", "r")
    while (length(line <- readLines(input, 1))) {{
        eval(parse(text = eval(parse(text = line))), globalenv())
        cat("{END}\\n"); flush(stdout())
    }}"""


def has_r_package(name: str) -> bool:
    if not shutil.which("Rscript"):
        return False
    command = ["Rscript", "-e", f"library({name})"]
    return subprocess.run(command, capture_output=True).returncode == 0


class RSession:
    """It has loaded `package`, and holds the columns as the data frame `d`."""

    def __init__(self, package: str, **columns: NDArray) -> None:
        self._process = subprocess.Popen(
            ["Rscript", "-e", SERVER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        vectors = (
            f"{name} = as.numeric(c({', '.join(repr(f'{x:.17g}') for x in 1.0 * values)}))"
            for name, values in columns.items()
        )
        self.run(f"suppressMessages(library({package})); d <- data.frame({', '.join(vectors)})")

    def run(self, code: str) -> str:
        """Wait until R has run the code, and return what it printed."""
        print(repr(code), file=self._process.stdin, flush=True)
        printed = ""
        while not printed.endswith(f"{END}\n"):
            if not (line := self._process.stdout.readline()):
                raise RuntimeError(f"R stopped while it ran: {code[:200]}")
            printed += line
        return printed.removesuffix(f"{END}\n")

    def job(self, code: str) -> Callable[[int], object]:
        """The code as a function of `B`, which R compiles once."""
        name = f"job{abs(hash(code))}"
        self.run(f"{name} <- compiler::cmpfun(function(B) {{ {code} }})")
        return lambda B: self.run(f"{name}({B})")
