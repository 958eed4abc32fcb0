"""Link code in the pages and docstrings to the API reference, with no markup but backticks.

`sb.compare`, `compare` and `compare(arms, tau=40)` all lead to the function's page. A name that
starts with `sb.` and is not public is a warning. Classes named in signatures and as the types of
parameters are linked too, as is a docstring's mention of a page, such as docs/reports.md.
"""

import re

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging

logger = logging.getLogger(__name__)

CODE = re.compile(r"(?P<package>sb\.|survboot\.)?(?P<name>[A-Za-z][\w.]*)(?P<call>\(.*\))?", re.S)
CLASS_NAME = re.compile(r"\b([A-Z]\w+)")
PAGE = re.compile(r"`{0,2}\bdocs/([\w-]+)\.md\b`{0,2}")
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


def link(node, name):
    return addnodes.pending_xref("", node, refdomain="py", reftype="obj", reftarget=name)


class LinkCode(SphinxPostTransform):
    default_priority = 5  # before Sphinx resolves the references

    def run(self):
        self.objects = self.env.domains["py"].objects
        self.qualify_annotations()
        self.link_parameter_types()
        self.link_literals()

    def in_scope(self, name, signatures):
        """The full name of a member, of a name in the same module, or of one in the package."""
        owners = [f"{each['module']}.{each['fullname']}" for each in signatures]
        scopes = [*owners, *(each["module"] for each in signatures), "survboot"]
        candidates = [*(f"{scope}.{name}" for scope in scopes), name]
        return next((full for full in candidates if full in self.objects), None)

    def referred_to(self, code, signatures):
        """The full name that a piece of code refers to, or None if that is not certain."""
        name = code["name"]
        if code["package"]:
            return self.in_scope(name, [])
        if name == "survboot" or is_parameter(name, signatures):  # `survboot` is also the command
            return None
        if full := self.in_scope(name, signatures):
            return full
        # Without its module, a plain word such as `coverage` may as well be a column or an option.
        if name.isalpha() and name.islower() and not code["call"]:
            return None
        matches = [full for full in self.objects if full.endswith(f".{name}")]
        if len(matches) == 1 and self.objects[matches[0]].objtype != "attribute":
            return matches[0]
        return None

    def qualify_annotations(self):
        for signature in self.document.findall(addnodes.desc_signature):
            for reference in signature.findall(addnodes.pending_xref):
                name = reference["reftarget"]
                reference["reftarget"] = self.in_scope(name, [signature]) or name

    def link_parameter_types(self):
        """Numpydoc puts a type in a classifier, or in the term itself if a result has no name."""
        for text in list(self.document.findall(nodes.Text)):
            if not isinstance(text.parent, nodes.classifier | nodes.term):
                continue
            signatures, pieces = enclosing_signatures(text), []
            for word in CLASS_NAME.split(text):
                name = self.in_scope(word, signatures)
                pieces.append(link(nodes.inline(word, word), name) if name else nodes.Text(word))
            text.parent.replace(text, pieces)

    def link_literals(self):
        for literal in list(self.document.findall(nodes.literal)):
            code = CODE.fullmatch(literal.astext())
            if not code or any(isinstance(each, NEVER_LINKED_IN) for each in ancestors(literal)):
                continue
            if name := self.referred_to(code, enclosing_signatures(literal)):
                literal.replace_self(link(literal.deepcopy(), name))
            elif code["package"] == "sb.":
                logger.warning("%s is not a public name", code[0], location=literal)


def link_pages(app, what, name, item, options, lines):
    lines[:] = [PAGE.sub(r":doc:`/\1`", line) for line in lines]


def setup(app):
    app.add_post_transform(LinkCode)
    app.connect("autodoc-process-docstring", link_pages)
    return {"parallel_read_safe": True}
