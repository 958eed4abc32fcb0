"""A checkpoint resumes its own study, in any process, and no other."""

import os
import shutil
import subprocess
import sys
import types
from collections import deque
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import released_checkpoints as released
from scipy import stats

import survboot as sb
from survboot.study.fingerprint import Fingerprints

DESIGN = sb.study.Scenario(stats.expon(), 5)


def study(path, method, statistic=None, design=DESIGN):
    statistic = statistic or sb.Mean()
    return sb.study.run(design, statistic, {"m": method}, N=2, truth=1, rng=1, checkpoint=path)


def holding(value):
    return lambda *_: (0, 1 + (value is None))


class Width:
    def __init__(self, width):
        self.width = width

    @cached_property
    def limits(self):
        return 0, self.width

    def __call__(self, *_):
        return self.limits

    def __repr__(self):
        return "Width()"


class Slotted:
    __slots__ = ("__width",)

    def __init__(self, width):
        self.__width = width


@dataclass
class Hidden:
    width: int = field(repr=False)


def with_class_attribute(k):
    class Method(Width):
        factor = k

    return Method(1)


def from_source(source, **names):
    exec(source, names)
    return names["method"]


def module_with(k):
    module = types.ModuleType("settings")
    module.width = k
    return module


def in_a_cycle(k):
    first = Width(1)
    first.other = Width(k)
    first.other.other = first
    return first


# Each makes a method from a number, which it keeps in a different place.
METHODS = {
    "closure value": holding,
    "closure callable": lambda k: holding([np.mean, np.median][k - 1]),
    "closure ufunc": lambda k: holding([np.exp, np.log][k - 1]),
    "closure in a closure": lambda k: holding(holding(k)),
    "bound method": lambda k: Width(k).__call__,
    "built-in bound method": lambda k: holding({"width": k}.get),
    "callable object": Width,
    "class attribute": with_class_attribute,
    "slots": lambda k: holding(Slotted(k)),
    "field outside the repr": lambda k: holding(Hidden(k)),
    "partial": lambda k: partial(holding(0), Width(k)),
    "partial keyword": lambda k: partial(lambda *_, by: by(), by=Width(k)),
    "default": lambda k: from_source("def method(d, s, l, r, by=by): return by()", by=Width(k)),
    "keyword default": lambda k: from_source("def method(*_, by=by): return by()", by=Width(k)),
    "code": lambda k: from_source(f"def method(*_): return 0, {k}"),
    "global": lambda k: from_source("def method(*_): return [k * i for i in (0, 1)]", k=k),
    "helper's global": lambda k: from_source("f = lambda: k\nmethod = lambda *_: (0, f())", k=k),
    "recursion": lambda k: from_source("def method(*a): return method() if a else (0, k)", k=k),
    "module": lambda k: from_source("method = lambda *_: (0, m.width)", m=module_with(k)),
    "cached function": lambda k: holding(cache(holding(k))),
    "vectorized function": lambda k: holding(np.vectorize(holding(k))),
    "long array": lambda k: holding(Width(np.insert(np.zeros(5000), 2500, k))),
    "array of objects": lambda k: holding(np.array([Width(k)])),
    "masked array": lambda k: holding(np.ma.array([1, 2], mask=[k == 1, False])),
    "frame": lambda k: holding(pd.DataFrame({"x": np.insert(np.zeros(500), 250, k), "y": "a"})),
    "nested containers": lambda k: holding({"a": [({"x", "y", "z", k}, deque([Width(1)]))]}),
    "itemgetter": lambda k: holding(itemgetter(k)),
    "generator": lambda k: holding(np.random.default_rng(k)),
    "law": lambda k: holding(stats.gamma(k).ppf),
    "histogram": lambda k: holding(stats.rv_histogram(([1, k], [0, 1, 2]), density=True)()),
    "sample": lambda k: holding(sb.RightCensored([1, 2 + k, 9], [1, 1, 0])),
    "strata": lambda k: holding(sb.RightCensored([1, 2, 9], [1, 1, 0], strata=[1, k, 2])),
    "clusters": lambda k: holding(sb.RightCensored([1, 2, 9], [1, 1, 0], cluster=[1, k, 2])),
    "causes": lambda k: holding(sb.CompetingRisks([1, 2, 9], [1, k, 2])),
    "statistic": lambda k: holding(sb.LEstimator([1, k])),
    "scheme": lambda k: sb.study.Bootstrap(sb.Smoothed(upper=50 + k), B=9),
    "cycle": in_a_cycle,
}


@pytest.mark.parametrize("name", METHODS)
def test_a_method_that_differs_anywhere_is_refused_and_an_equal_one_resumes(tmp_path, name):
    rows = study(path := tmp_path / "study", METHODS[name](1)).rows
    assert repr(study(path, METHODS[name](1)).rows) == repr(rows)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="another study: it differs in methods"):
        study(path, METHODS[name](2))
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "make",
    [
        lambda k: sb.LEstimator([0, 0, k, 0, 0]),
        lambda k: sb.Derived(lambda mean: k * mean, sb.Mean()),
        lambda k: sb.TrimmedMean(0.2 + k * 1e-9),
        lambda k: Width(k).__call__,
    ],
)
def test_a_statistic_that_differs_behind_its_label_is_refused(tmp_path, make):
    for _ in range(2):
        study(tmp_path / "study", holding(0), make(1))
    with pytest.raises(ValueError, match="differs in statistic"):
        study(tmp_path / "study", holding(0), make(2))


def digests():
    return [Fingerprints().of(make(1)) for make in METHODS.values()]


def test_digests_are_the_same_in_another_process():
    code = (
        f"import sys; sys.path += {sys.path!r}; "
        "from test_checkpoint_identity import digests; print(*digests())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        env={**os.environ, "PYTHONHASHSEED": "5"},
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
        check=True,
    )
    assert dict(zip(METHODS, done.stdout.split(), strict=True)) == dict(
        zip(METHODS, digests(), strict=True)
    )


def test_using_a_sample_or_a_statistic_leaves_its_digest_alone():
    held = sb.datasets.aml().control, sb.Quantile([0.3, 0.2]), sb.RestrictedMean(20), np.mean
    before = Fingerprints().of(held)
    sb.bootstrap(held[0], list(held[1:3]), B=99, rng=1, undefined="last").confidence_interval()
    assert Fingerprints().of(held) == before


def test_an_object_that_cannot_be_read_is_warned_of_on_resuming(tmp_path):
    method = holding(k for k in range(3))
    study(tmp_path / "study", method)
    with pytest.warns(sb.SurvbootWarning, match="too little to check an object of type generator"):
        study(tmp_path / "study", method)


@pytest.mark.parametrize(
    ("release", "name", "unchecked"),
    [
        ("c250561", "built_in", None),
        ("c250561", "histogram", "the distributions"),
        ("c250561", "function", None),
        ("c250561", "closure", "method 'a'"),
        ("cbe64cb", "built_in", None),
        ("cbe64cb", "histogram", None),
        ("cbe64cb", "function", None),
        ("cbe64cb", "closure", "method 'a'"),
        ("v2", "built_in", None),
    ],
)
def test_stored_checkpoints_resume(tmp_path, release, name, unchecked):
    if name in ("function", "closure") and sys.version_info[:2] != released.RECORDED_WITH_PYTHON:
        pytest.skip("the file describes another Python's bytecode")
    path = shutil.copy(released.FOLDER / f"checkpoint_{release}_{name}.npz", tmp_path)
    with pytest.raises(ValueError, match="differs in rng"):
        released.run(name, path, rng=2)
    for _ in range(2):  # resuming does not make the old results any better checked
        if unchecked:
            with pytest.warns(sb.SurvbootWarning, match=f"too little to check {unchecked};"):
                result = released.run(name, path)
        else:
            result = released.run(name, path)
        low = result.limits("a")[0].ravel()
        assert (low[:50] == released.MARK).all()
        assert (low[50:] >= 0).all()
