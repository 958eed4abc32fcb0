"""The docstrings, docs/references.md and CITATION.cff agree with their one source."""

import ast
import inspect
import re
import runpy
import tomllib
from pathlib import Path

import pytest

import survboot as sb
from survboot._bibliography import SOURCES

ROOT = Path(__file__).parents[1]
OWN = "survboot's own"
REFERENCES = {source.reference: key for key, source in SOURCES.items()}
# These hold no method: they convert, combine or arrange what other names compute.
WITHOUT_A_METHOD = {
    *("Scheme", "Statistic", "Contrast", "Derived", "Difference", "Ratio"),
    *("compare", "summarize", "evaluate", "resample_counts", "resamples", "simd_path"),
    *("from_censored_data", "from_frame", "from_structured"),
}


def paragraphs(docstring):
    """Those of the References section, each on one line."""
    found = re.search(r"^References\n-+\n(.*?)(?=^[\w ]+\n---|\Z)", docstring or "", re.M | re.S)
    return [" ".join(part.split()) for part in found[1].strip().split("\n\n")] if found else []


@pytest.fixture(scope="module")
def cited():
    """Every paragraph of a References section in the source, with its place."""
    found = []
    for path in (ROOT / "src/survboot").rglob("*.py"):
        if "References\n" not in (text := path.read_text(encoding="utf-8")):
            continue
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                place = f"{path.name}: {getattr(node, 'name', 'the module')}"
                found += [(place, each) for each in paragraphs(ast.get_docstring(node))]
    return found


def public_methods():
    """The functions, schemes and statistics, and the classes' methods that give intervals."""
    for module in sb, sb.hutson, sb.two_sample, sb.current_status, sb.datasets:
        for name in sorted(set(module.__all__) - WITHOUT_A_METHOD):
            item = getattr(module, name)
            if inspect.isclass(item):
                if issubclass(item, sb.Scheme | sb.Statistic):
                    yield name, item
                for member, function in inspect.getmembers(item, inspect.isfunction):
                    if re.fullmatch(r"[a-z]\w*_(interval|band)|pvalue", member):
                        yield f"{name}.{member}", function
            elif callable(item):
                yield name, item


def test_each_reference_in_a_docstring_is_an_entry_word_for_word(cited):
    assert [each for each in cited if each[1] not in REFERENCES and OWN not in each[1]] == []


def test_each_public_method_cites_a_source_or_is_said_to_be_our_own():
    found = dict(public_methods())
    assert {"Efron", "Quantile", "gray_test", "KaplanMeier.sf_interval"} <= set(found)
    texts = {name: inspect.cleandoc(item.__doc__ or "") for name, item in found.items()}
    assert [name for name, text in texts.items() if not paragraphs(text)] == []


def test_each_entry_is_cited(cited):
    in_docstrings = {REFERENCES.get(paragraph) for _, paragraph in cited}
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    linked = {key for key, source in SOURCES.items() if f"[{source.citation}](" in pages}
    assert set(SOURCES) - in_docstrings - linked == set()


def test_no_two_entries_are_cited_alike():
    assert len({source.citation for source in SOURCES.values()}) == len(SOURCES)


def test_how_entries_are_written():
    assert SOURCES["fay2015"].citation == "Fay et al., 2015"
    assert SOURCES["kim-park"].citation == "Kim and Park, n.d."
    assert SOURCES["reid1981"].reference == (
        "Reid, N. (1981). Estimating the median survival time. Biometrika 68, 601-608."
    )
    assert SOURCES["efron-tibshirani1993"].reference == (
        "Efron, B. and Tibshirani, R. (1993). An Introduction to the Bootstrap. Chapman & Hall."
    )


def test_the_page_is_built_from_the_bibliography():
    page = (ROOT / "docs/references.md").read_text(encoding="utf-8")
    built = runpy.run_path(str(ROOT / "docs/build_references.py"))["built"]
    assert built(page) == page, "run: python docs/build_references.py"


def test_the_citation_file_has_the_projects_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert f"version: {project['version']}" in lines
