"""What the API reference shows, and so what the docstrings must cover."""

import inspect
from collections.abc import Iterator
from types import ModuleType

import survboot
from survboot._lazy import lazy


def is_made_by_the_library(kind: type) -> bool:
    """Such a class has no Parameters section, and the reference shows no constructor for it."""
    if issubclass(kind, Warning) or inspect.isabstract(kind):
        return True
    return "Attributes\n" in (kind.__doc__ or "") and "Parameters\n" not in (kind.__doc__ or "")


def public_members(kind: type) -> Iterator[tuple[str, object]]:
    ours = [base for base in kind.__mro__ if base.__module__.startswith("survboot")]
    for name in sorted({name for base in ours for name in vars(base) if name[0] != "_"}):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | lazy | classmethod | staticmethod) or inspect.isfunction(
            member
        ):
            yield name, member


def public_names(module: ModuleType = survboot) -> dict[str, object]:
    """Everything that `__all__` lists, here and in the public modules, by its full name."""
    found = {}
    for name in module.__all__:
        item = found[f"{module.__name__}.{name}"] = getattr(module, name)
        if inspect.ismodule(item):
            found |= public_names(item)
    return found
