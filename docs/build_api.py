"""Print the API reference, from the docstrings: python docs/build_api.py > docs/api.md"""

import inspect
import sys
from collections.abc import Iterator
from types import ModuleType

from public_names import is_made_by_the_library, public_members

import survboot
from survboot._lazy import lazy


def signature(function: object) -> str:
    found = inspect.signature(function)
    kept = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(found.replace(parameters=kept, return_annotation=found.empty))


def own_text(item: object) -> str:
    return inspect.cleandoc(item.__doc__ or "").split("\nExamples\n--------")[0].strip()


def block(item: object) -> str:
    summary, _, rest = own_text(item).partition("\n\n")
    return summary + (f"\n\n```text\n{rest}\n```" if rest else "")


def members(kind: type) -> Iterator[str]:
    for name, member in public_members(kind):
        if isinstance(member, property | lazy):
            yield f"**`.{name}`** {block(member)}"
        else:
            yield f"**`.{name}{signature(getattr(kind, name))}`** {block(getattr(kind, name))}"


def section(module: ModuleType) -> Iterator[str]:
    yield f"## `{module.__name__}`\n\n{block(module)}"
    items = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    for name, item in items.items():
        if inspect.isfunction(item):
            yield f"### `{name}{signature(item)}`\n\n{block(item)}"
        elif inspect.isclass(item):
            made = is_made_by_the_library(item)
            yield f"### `{name}{'' if made else signature(item)}`\n\n{block(item)}"
            yield from members(item)
        elif not inspect.ismodule(item):
            yield f"### `{name}`\n\n{block(type(item))}"
    for item in items.values():
        if inspect.ismodule(item):
            yield from section(item)


if __name__ == "__main__":
    heading = "# API reference\n\nBuilt from the docstrings by `docs/build_api.py`."
    sys.stdout.buffer.write(("\n\n".join([heading, *section(survboot)]) + "\n").encode())
