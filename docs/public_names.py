"""What the API reference shows of a class, and so what its docstrings must cover."""

import inspect
from collections.abc import Iterator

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
