"""Give each public name a page, with the signature that `help` shows."""

import inspect
from collections import Counter

from public_names import is_made_by_the_library, public_members, public_names
from sphinx.util import logging

logger = logging.getLogger(__name__)


def describe_classes(app, config):
    """Tell the templates what each class has, and keep its file apart from its function's."""
    names = public_names()
    classes = {name: item for name, item in names.items() if inspect.isclass(item)}
    config.autosummary_context["members_of"] = {
        name: {
            member: "method" if callable(getattr(kind, member)) else "attribute"
            for member, _ in public_members(kind)
        }
        for name, kind in classes.items()
    }
    # Some file systems would take NPMLE.html and npmle.html for one file.
    spellings = Counter(name.lower() for name in names)
    config.autosummary_filename_map = {
        name: f"{name}-class" for name in classes if spellings[name.lower()] > 1
    }


class Verbatim(str):
    """Text that a signature prints without quotes."""

    __repr__ = str.__str__


def as_written(parameter):
    annotation, default = parameter.annotation, parameter.default
    if isinstance(annotation, str):
        annotation = Verbatim(annotation)
    if inspect.isclass(default) and default is not parameter.empty:
        default = Verbatim(default.__name__)
    return parameter.replace(annotation=annotation, default=default)


def signature_as_written(app, what, name, item, options, signature, returns):
    """Autodoc would expand each alias, and show constructors that only the library calls."""
    if what not in ("class", "function", "method"):
        return None
    if inspect.isclass(item) and is_made_by_the_library(item):
        return "", None
    found = inspect.signature(item)
    parameters = [
        as_written(parameter)
        for parameter in found.parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    # The docstring's Returns section names the result.
    return str(inspect.Signature(parameters)), None


def check_every_name_has_a_page(app, env):
    documented = env.domains["py"].objects
    for name in public_names().keys() - documented.keys():
        logger.warning("%s is public, but no page in docs/reference lists it", name)


def setup(app):
    app.connect("config-inited", describe_classes)
    app.connect("autodoc-process-signature", signature_as_written, priority=100)
    app.connect("env-check-consistency", check_every_name_has_a_page)
    return {"parallel_read_safe": True}
