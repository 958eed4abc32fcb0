"""Show Markdown as the repository does: the same anchors, and no blank line at an example's end."""

from docutils import nodes


def use_github_anchors(doctree):
    """MyST resolves links by GitHub's slugs, but would give the headings other ids in HTML."""
    for section in doctree.findall(nodes.section):
        slug = section.get("slug")
        if slug and slug not in doctree.ids:
            section["ids"].insert(0, slug)
            doctree.ids[slug] = section


def trim_examples(doctree):
    """The blank line is there to tell doctest where the output ends."""
    for block in doctree.findall(nodes.literal_block):
        if block.get("language") == "pycon":
            block.rawsource = block.astext().rstrip()
            block[:] = [nodes.Text(block.rawsource)]


def adjust(app, doctree):
    use_github_anchors(doctree)
    trim_examples(doctree)


def setup(app):
    # Sphinx reads the headings for its tables of contents at the default priority, 500.
    app.connect("doctree-read", adjust, priority=400)
    return {"parallel_read_safe": True}
