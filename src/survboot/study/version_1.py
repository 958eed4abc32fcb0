"""How checkpoints of format version 1 described a study, and what they left out.

The texts must stay as they are, or those files would no longer resume.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from survboot.statistics.base import Statistic
from survboot.statistics.composite import as_statistic
from survboot.statistics.l_estimators import LEstimator
from survboot.study.fingerprint import (
    PLAIN_TYPES,
    closure_of,
    globals_read,
    is_named_law,
    library_name,
)
from survboot.study.scenario import Scenario


def _constant_text(constant: Any) -> Any:
    if isinstance(constant, CodeType):
        return _code_text(constant)
    if isinstance(constant, frozenset):
        return sorted(map(repr, constant))
    return constant


def _code_text(code: CodeType) -> str:
    return repr((code.co_code, code.co_names, list(map(_constant_text, code.co_consts))))


def identity(item: Any) -> str:
    """Text that is the same for the same method or statistic in another process."""
    if isinstance(item, partial):
        return identity([item.func, item.args, item.keywords])
    if hasattr(item, "__code__"):
        held = [cell.cell_contents for cell in getattr(item, "__closure__", None) or ()]
        settings = (
            [value for value in held if not callable(value)],
            item.__defaults__,
            item.__kwdefaults__,
        )
        digest = hashlib.sha256(_code_text(item.__code__).encode()).hexdigest()[:16]
        return f"{item.__qualname__}:{digest}:{identity(settings)}"
    if isinstance(item, dict):
        return identity(sorted(item.items(), key=lambda pair: str(pair[0])))
    if isinstance(item, np.ndarray):
        return repr(item.tolist())
    if isinstance(item, list | tuple):
        return f"[{', '.join(map(identity, item))}]"
    text = repr(item)
    return type(item).__qualname__ if " at 0x" in text else text


def law_digests(item: Any, depth: int = 4) -> list[str]:
    """A digest of each distribution that an item holds, since its repr may not show all of it."""
    if hasattr(item, "ppf") and hasattr(item, "sf") and not isinstance(item, type):
        try:
            quantiles = item.ppf(np.array([1e-4, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-4]))
            heights = item.sf(np.linspace(quantiles[0], quantiles[-1], 1000))
        except TypeError:  # a family, not yet given its parameters
            return []
        return [f"{quantiles.sum():.8g} {heights @ (2 + np.cos(np.arange(1000))):.8g}"]
    if isinstance(item, partial):
        held = [item.func, item.args, item.keywords]
    elif hasattr(item, "__code__"):
        held = [cell.cell_contents for cell in getattr(item, "__closure__", None) or ()]
        held += [item.__defaults__, item.__kwdefaults__]
    elif isinstance(item, dict | list | tuple):
        held = list(item.values() if isinstance(item, dict) else item)
    elif isinstance(item, type | ModuleType):
        held = []
    else:
        held = list(getattr(item, "__dict__", {}).values())
    if depth == 0:
        return []
    return [digest for part in held for digest in law_digests(part, depth - 1)]


def describe(
    scenario: Scenario, statistic: Any, labels: list[str], methods: Mapping[str, Any]
) -> dict[str, Any]:
    laws = [scenario._lifetimes, scenario._limits, statistic, *methods.values()]
    code = identity(statistic) if as_statistic(statistic)._calls_python else ""
    return {
        "scenario": repr(scenario),
        "statistic": [*labels, code],
        "methods": [[str(name), identity(method)] for name, method in methods.items()],
        "distributions": law_digests(laws),
    }


def _repr_is_complete(item: Any) -> bool:
    """Whether an item's repr shows everything that could affect a result."""
    if isinstance(item, list | tuple):
        return all(map(_repr_is_complete, item))
    if not type(item).__module__.startswith("survboot."):
        return isinstance(item, (*PLAIN_TYPES, np.number, np.ndarray))
    if isinstance(item, LEstimator):
        return False
    if isinstance(item, Statistic):
        held = [
            value for value in vars(item).values() if isinstance(value, Statistic | list | tuple)
        ]
        return not any(map(callable, vars(item).values())) and all(map(_repr_is_complete, held))
    return is_dataclass(item) and _repr_is_complete([getattr(item, f.name) for f in fields(item)])


def _identity_is_complete(item: Any) -> bool:
    """Whether `identity` shows everything about an item that could affect a result."""
    if isinstance(item, partial):
        return _identity_is_complete([item.func, item.args, item.keywords])
    if isinstance(item, FunctionType):
        held = list(closure_of(item).values())
        return (
            not any(map(callable, held))
            and _identity_is_complete([held, item.__defaults__, item.__kwdefaults__])
            and all(map(library_name, globals_read(item).values()))
        )
    if isinstance(item, dict):
        return _identity_is_complete(list(item.items()))
    if isinstance(item, list | tuple):
        return all(map(_identity_is_complete, item))
    return _repr_is_complete(item)


def unchecked(
    stored: Mapping[str, Any], scenario: Scenario, statistic: Any, methods: Mapping[str, Any]
) -> list[str]:
    """The parts of this study in which a difference from the file's would go unnoticed."""
    parts = [
        f"method {name!r}" for name, item in methods.items() if not _identity_is_complete(item)
    ]
    if not _identity_is_complete(statistic):
        parts.append("the statistic")
    laws = [law for law in (*scenario._lifetimes, *scenario._limits) if hasattr(law, "ppf")]
    if "distributions" not in stored and not all(map(is_named_law, laws)):
        parts.append("the distributions")
    return parts
