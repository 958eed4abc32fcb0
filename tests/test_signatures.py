"""What `help` shows of each public signature can be read, and its annotations can be resolved."""

import inspect
import pydoc
import re
import typing
from functools import cache
from types import FunctionType, MethodType

import survboot as sb


def routines(owner, names):
    for name in names:
        item = getattr(owner, name)
        if inspect.ismodule(item):
            yield from routines(item, item.__all__)
        elif inspect.isclass(item):
            members = [each for each in dir(item) if each == "__init__" or each[0] != "_"]
            yield from routines(item, members)
        elif isinstance(item, FunctionType | MethodType) and item.__module__.startswith("survboot"):
            yield item


@cache
def public_routines():
    found = set(routines(sb, sb.__all__))
    assert {sb.compare, sb.plot.forest, sb.RightCensored.parse, sb.Batch.__init__} <= found
    return found


def test_signatures_keep_the_names_of_aliases():
    """An expanded alias spells out modules; `from __future__ import annotations` prevents that."""
    expanded = [
        f"{routine.__module__}.{routine.__qualname__}"
        for routine in public_routines()
        if re.search(
            r"(?<!<class ')\b(numpy|survboot|collections|typing)\.", str(inspect.signature(routine))
        )
    ]
    assert expanded == []


def test_help_names_the_aliases():
    shown = pydoc.plain(pydoc.render_doc(sb.RightCensored))
    assert "time: 'ArrayLike'" in shown
    assert "covariates: 'CovariatesLike'" in shown
    assert "_SupportsArray" not in shown


def test_every_annotation_resolves():
    for routine in public_routines():
        assert typing.get_type_hints(routine).keys() == routine.__annotations__.keys()
