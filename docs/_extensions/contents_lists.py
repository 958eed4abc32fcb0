"""Build the site's navigation from ordinary Markdown lists, which the repository shows as well.

In each of the `contents_pages`, a list item that starts with a link to a page puts that page into
the navigation, under the heading that the list stands beneath.
"""

import re

ENTRY = re.compile(r"^- \[([^]]+)\]\(([\w/-]+)\.(?:md|rst)\)", re.MULTILINE)
# The repository has the gallery's scripts, and the site has the pages that are made from them.
GALLERY_IN_REPOSITORY, GALLERY_IN_SITE = "](gallery)", "](auto_examples/index.rst)"


def toctree(caption, entries):
    lines = ["```{toctree}", ":hidden:"]
    if caption:
        lines.append(f":caption: {caption}")
    lines += [f"{title} <{page}>" for title, page in entries]
    return "\n".join([*lines, "```"])


def add_toctrees(app, docname, source):
    source[0] = source[0].replace(GALLERY_IN_REPOSITORY, GALLERY_IN_SITE)
    if docname not in app.config.contents_pages:
        return
    opening, *sections = re.split(r"^## ", source[0], flags=re.MULTILINE)
    captioned = [("", opening)] + [(text.partition("\n")[0], text) for text in sections]
    trees = [
        toctree(caption, entries) for caption, text in captioned if (entries := ENTRY.findall(text))
    ]
    # Before the first section, the pages nest under the title and not under that section.
    source[0] = "\n\n".join([opening, *trees, *(f"## {text}" for text in sections)])


def setup(app):
    app.add_config_value("contents_pages", [], "env")
    app.connect("source-read", add_toctrees)
    return {"parallel_read_safe": True}
