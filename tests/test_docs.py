"""The examples in the README, the docs and the docstrings run, and print what they show."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
from naive import quiet

import survboot

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if ">>>" in page.read_text()
]


@quiet
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text = re.sub(r"^```.*$", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0


@quiet
def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(survboot.__path__, "survboot.")]
    modules = [importlib.import_module(name) for name in names if "_kernels" not in name]
    results = [doctest.testmod(module, optionflags=doctest.ELLIPSIS) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_demo_prints_intervals():
    command = [sys.executable, "-m", "survboot.demo"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert f"{survboot.simd_path()} path" in output
    assert re.search(r"Quantile\(0.5\) +23 .*\[8, 33\]", output)
