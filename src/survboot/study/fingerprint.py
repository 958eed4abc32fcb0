"""A digest of everything that a method, statistic or distribution holds, equal in every process."""

import copyreg
import dataclasses
import dis
import hashlib
import io
import random
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

from survboot._lazy import lazy
from survboot.samples.base import Sample
from survboot.statistics.base import Statistic

PLAIN_TYPES = type(None), type(...), bool, int, float, complex, str, bytes
# What these hold has no bearing on an interval.
INERT_TYPES = io.TextIOWrapper, type(threading.Lock()), type(threading.RLock())
# Python keeps these entries in a class or a wrapped function for its own use.
BOOKKEEPING = {
    "__annotations__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__orig_bases__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


@cache
def _library_folders() -> tuple[str, ...]:
    return sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()


def is_library(module_name: str | None) -> bool:
    """Whether a module is Python's, survboot's or an installed one, and so is known by its name."""
    name = module_name or ""
    if name.partition(".")[0] == "survboot" or name in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name != "__main__" and file.startswith(_library_folders())


def library_name(item: Any) -> str | None:
    """The name of a library's module, class or function, without its private module path."""
    if isinstance(item, ModuleType):
        return item.__name__ if is_library(item.__name__) else None
    if not callable(item):
        return None
    module, name = getattr(item, "__module__", None), getattr(item, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str) or not is_library(module):
        return None
    if isinstance(item, type) or getattr(sys.modules.get(module), name, None) is item:
        package = module.partition(".")[0]
        return f"{package if package == 'survboot' else module}.{name}"
    return None


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def globals_read(function: FunctionType) -> dict[str, Any]:
    names = {
        instruction.argval
        for code in _nested_code(function.__code__)
        for instruction in dis.get_instructions(code)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    return {name: function.__globals__[name] for name in sorted(names & {*function.__globals__})}


def closure_of(function: FunctionType) -> dict[str, Any]:
    held = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable has no value yet
            held[name] = cell.cell_contents
    return held


def is_named_law(item: Any) -> bool:
    """Whether it is a frozen SciPy distribution, which its name and parameters fully describe."""
    stats = sys.modules.get("scipy.stats")
    if stats is None or not isinstance(item, stats.distributions.rv_frozen):
        return False
    return type(item.dist) is type(getattr(stats, item.dist.name, None))


def _by_name(values: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(name, values[name]) for name in sorted(values, key=str)]


def _module_attributes(values: list[Any], names: list[str]) -> list[Any]:
    """The attributes with these names in any of the user's own modules among the values."""
    found, seen, pending = [], set(), list(values)
    while pending:
        module = pending.pop()
        if isinstance(module, ModuleType) and module not in seen and not library_name(module):
            seen.add(module)
            read = {name: vars(module)[name] for name in names if name in vars(module)}
            found.append(read)
            pending += read.values()
    return found


def _function_parts(function: FunctionType) -> list[Any]:
    held = closure_of(function)
    parts = [function.__code__, held, function.__defaults__, function.__kwdefaults__]
    parts.append(_by_name(vars(function)))
    if not is_library(function.__globals__.get("__name__")):
        read = globals_read(function)
        names = sorted({name for code in _nested_code(function.__code__) for name in code.co_names})
        reachable = [*read.values(), *held.values(), *(function.__defaults__ or ())]
        parts += [read, _module_attributes(reachable, names)]
    return parts


def _attributes(item: Any) -> dict[str, Any]:
    """An object's attributes, without those that it computes on first use."""
    return {
        name: value
        for name, value in getattr(item, "__dict__", {}).items()
        if name not in BOOKKEEPING
        and not isinstance(getattr(type(item), name, None), lazy | cached_property)
    }


def _sample_parts(sample: Sample) -> list[Any]:
    """A sample's public columns and its rows. Its private attributes change with use."""
    columns = {}
    for name in dir(sample):
        is_property = isinstance(getattr(type(sample), name, None), property | lazy)
        if is_property and not name.startswith("_"):
            with suppress(ValueError):  # too many subjects to list, or none has an input row
                columns[name] = getattr(sample, name)
    data = sample._data
    rows = getattr(data, "rows", ())  # These hold each row's stratum and cluster.
    # Earlier releases had no covariates or landmark, so these count only if they are set.
    *about, covariates, landmark = data.about
    if covariates is None:
        columns.pop("covariates", None)
    if not landmark:
        columns.pop("landmark", None)
    return [*about, *data.bounds(), *rows, columns]


def _survboot_parts(item: Any) -> list[Any] | None:
    """The settings of one of survboot's objects, in a form that later releases must keep.

    None means that the object has no such form.
    """
    if isinstance(item, Statistic):  # its repr shows its options, but not all its numbers
        held = _attributes(item)
        held.pop("_width", None)  # It is set only when a user's function is first called.
        return [repr(item), [v for v in held.values() if not isinstance(v, str | bool | None)]]
    if isinstance(item, Sample):
        return _sample_parts(item)
    if dataclasses.is_dataclass(item):  # Defaults are left out, so that fields can be added.
        fields = [(field, getattr(item, field.name)) for field in dataclasses.fields(item)]
        return [
            (field.name, value)
            for field, value in fields
            if type(value) is not type(field.default) or value != field.default
        ]
    return None


def _pickled_parts(item: Any) -> list[Any]:
    """What pickle would store, which takes in slots and the state of compiled types."""
    reducer = copyreg.dispatch_table.get(type(item))
    recipe = reducer(item) if reducer else item.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    build, arguments, state, elements, pairs = (*recipe, None, None, None)[:5]
    if state is getattr(item, "__dict__", None):
        state = _by_name(_attributes(item))
    return [build, arguments, state, list(elements or ()), list(pairs or ())]


class Fingerprints:
    """Computes digests, and notes the types of the objects whose contents it could not read."""

    def __init__(self) -> None:
        self.unreadable: set[str] = set()
        self._in_progress: dict[int, int] = {}  # the depth of each object that is being read
        self._digests: dict[
            int, tuple[Any, str]
        ] = {}  # the object is kept, so its id stays its own

    def of(self, item: Any) -> str:
        """The digest of an item, from those of its parts. A plain value is its own repr."""
        if type(item) in PLAIN_TYPES:
            return repr(item)
        if id(item) in self._digests:
            return self._digests[id(item)][1]
        if id(item) in self._in_progress:
            return f"cycle {len(self._in_progress) - self._in_progress[id(item)]}"
        self._in_progress[id(item)] = len(self._in_progress)
        try:
            texts = [self.of(part) for part in self._parts(item)]
        except Exception:  # a user's object may refuse in any way, or be nested too deeply
            self.unreadable.add(type(item).__qualname__)
            texts = [type(item).__qualname__, self.of(_by_name(_attributes(item)))]
        finally:
            del self._in_progress[id(item)]
        digest = hashlib.sha256(repr(texts).encode()).hexdigest()
        self._digests[id(item)] = item, digest
        return digest

    def _parts(self, item: Any) -> list[Any]:
        """The values that identify an item. Changing them would stop old checkpoints resuming."""
        kind = type(item)
        if kind in (list, tuple):
            return [kind.__name__, *item]
        if kind in (dict, MappingProxyType):
            return ["dict", *item.items()]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.of, item))]
        if kind is np.ndarray or kind is np.memmap:
            if item.dtype.hasobject or item.dtype.kind == "T":
                return ["array", item.shape, item.tolist()]
            return ["array", item.shape, str(item.dtype), hashlib.sha256(item.tobytes()).digest()]
        if name := library_name(item):
            return ["library", name]
        if isinstance(item, ModuleType):
            return ["module", item.__name__]
        if isinstance(item, type):
            entries = {k: v for k, v in vars(item).items() if k not in BOOKKEEPING}
            return ["class", item.__qualname__, item.__bases__, _by_name(entries)]
        if isinstance(item, FunctionType):
            return ["function", *_function_parts(item)]
        if isinstance(item, CodeType):
            arguments = item.co_argcount, item.co_kwonlyargcount, item.co_varnames
            body = item.co_code, item.co_exceptiontable, item.co_names, item.co_consts
            return ["code", arguments, body]
        if isinstance(item, MethodType):
            return ["method", item.__func__, item.__self__]
        if isinstance(item, BuiltinFunctionType):
            return ["built-in", item.__name__, item.__self__]
        if kind is partial:
            return ["partial", item.func, item.args, _by_name(item.keywords)]
        if isinstance(item, property):
            return ["property", item.fget]
        if isinstance(item, cached_property):
            return ["property", item.func]
        if library_name(kind) and callable(getattr(item, "__wrapped__", None)):
            return [kind, item.__wrapped__, _by_name(_attributes(item))]  # such as lru_cache
        if is_named_law(item):
            return ["law", item.dist.name, item.args, _by_name(item.kwds)]
        # The global generators start elsewhere in each process, and SciPy's laws all hold NumPy's.
        if item is np.random.mtrand._rand or item is vars(random)["_inst"]:
            return ["global generator"]
        if isinstance(item, INERT_TYPES):
            return [kind]
        if kind.__module__.startswith("survboot.") and (parts := _survboot_parts(item)) is not None:
            return [kind, *parts]
        return [kind, *_pickled_parts(item)]
