"""The examples in the README, the docs and the docstrings run, and print what they show."""

import doctest
import importlib
import json
import os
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
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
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


def test_links_between_pages_lead_somewhere():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        for target, anchor in re.findall(
            r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
        ):
            file = page.parent / target if target else page
            assert file.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]


def test_the_files_that_the_pages_name_exist():
    folders = ROOT, ROOT / "benchmarks", ROOT / "src/survboot", ROOT / "src/survboot/_kernels"
    text = "".join(
        page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    named = set(re.findall(r"[`\s]([\w/]+\.(?:py|pyx|pxi|h|R))[`\s]", text))
    assert "benchmarks/report_coverage.py" in named
    assert {name for name in named if not any((f / name).exists() for f in folders)} == set()


def test_the_command_lines_in_the_docs_run(tmp_path):
    page = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=tmp_path,
        env={**os.environ, "PATH": search},
        capture_output=True,
        check=True,
    )
    assert b"log-rank" in done.stdout
    assert json.loads((tmp_path / "trial.json").read_text())["seed"] == 1


def test_the_demo_prints_intervals():
    command = [sys.executable, "-m", "survboot.demo"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert f"{survboot.simd_path()} path" in output
    assert re.search(r"median +31 \(18 to not reached\) +23 \(8 to 43\)", output)
    assert "inf" not in output
