"""List the faults in the public docstrings: python docs/check_docstrings.py"""

import inspect
import sys
from collections.abc import Iterator
from types import ModuleType

from numpydoc.validate import validate
from public_names import is_made_by_the_library, public_members

import survboot
from survboot._lazy import lazy

# See Also and an extended summary are optional. A summary may start beside its quotes, with a noun.
OPTIONAL = {"ES01", "SA01", "SA04", "GL01", "GL02", "GL03", "RT02", "SS05"}
OPTIONAL_IN_MEMBERS = {"EX01"}
OPTIONAL_IN_CLASSES_THAT_USERS_DO_NOT_MAKE = {"PR01", "EX01"}
OPTIONAL_IN_PROPERTIES = {"RT01", "EX01"}


def public_objects(module: ModuleType) -> Iterator[tuple[str, set[str]]]:
    """Each name, with the checks that do not apply to it."""
    for name in module.__all__:
        item, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(item):
            yield from public_objects(item)
        elif inspect.isfunction(item):
            yield path, set()
        elif inspect.isclass(item):
            made = is_made_by_the_library(item)
            yield path, OPTIONAL_IN_CLASSES_THAT_USERS_DO_NOT_MAKE if made else set()
            for member, found in public_members(item):
                is_property = isinstance(found, property | lazy)
                yield (
                    f"{path}.{member}",
                    OPTIONAL_IN_PROPERTIES if is_property else OPTIONAL_IN_MEMBERS,
                )


def faults() -> list[str]:
    return [
        f"{path}: {code} {text}"
        for path, optional in public_objects(survboot)
        for code, text in validate(path)["errors"]
        if code not in OPTIONAL | optional
    ]


if __name__ == "__main__":
    print(*(found := faults()), sep="\n")
    sys.exit(bool(found))
