"""Link code in the pages and docstrings to the API reference, with no markup but backticks.

`sb.compare`, `compare` and `compare(arms, tau=40)` all lead to the function's page. A name that
starts with `sb.` and is not public is a warning.
"""

import re

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging

logger = logging.getLogger(__name__)

CODE = re.compile(r"(?P<package>sb\.|survboot\.)?(?P<name>[A-Za-z][\w.]*)(?P<call>\(.*\))?", re.S)
NEVER_LINKED_IN = (nodes.reference, nodes.title, addnodes.desc_signature, addnodes.pending_xref)


def ancestors(node):
    while (node := node.parent) is not None:
        yield node


def enclosing_signatures(node):
    """The signatures of the method and the class, or the function, whose docstring holds `node`."""
    return [parent[0] for parent in ancestors(node) if isinstance(parent, addnodes.desc)]


def is_parameter(name, signatures):
    return any(
        parameter.children[0].astext() == name
        for signature in signatures
        for parameter in signature.findall(addnodes.desc_parameter)
    )


def find(code, signatures, objects):
    """The full name that a piece of code refers to, or None if that is not certain."""
    name = code["name"]
    scopes = ["survboot"]
    if not code["package"]:
        if is_parameter(name, signatures):
            return None
        owners = [f"{each['module']}.{each['fullname']}" for each in signatures]
        scopes = [*owners, *(each["module"] for each in signatures), "survboot"]
    for scope in scopes:
        if f"{scope}.{name}" in objects:
            return f"{scope}.{name}"
    # Without its module, a plain word such as `coverage` may as well be a column or an option.
    is_plain_word = name.isalpha() and name.islower() and not code["call"]
    if code["package"] or is_plain_word:
        return None
    matches = [full for full in objects if full.endswith(f".{name}")]
    if len(matches) == 1 and objects[matches[0]].objtype != "attribute":
        return matches[0]
    return None


class LinkCode(SphinxPostTransform):
    default_priority = 5  # before Sphinx resolves the explicit references

    def run(self):
        objects = self.env.domains["py"].objects
        for literal in list(self.document.findall(nodes.literal)):
            code = CODE.fullmatch(literal.astext())
            if not code or any(isinstance(each, NEVER_LINKED_IN) for each in ancestors(literal)):
                continue
            if name := find(code, enclosing_signatures(literal), objects):
                link = addnodes.pending_xref(
                    "", literal.deepcopy(), refdomain="py", reftype="obj", reftarget=name
                )
                literal.replace_self(link)
            elif code["package"] == "sb.":
                logger.warning("%s is not a public name", code[0], location=literal)


def setup(app):
    app.add_post_transform(LinkCode)
    return {"parallel_read_safe": True}
