"""The site's settings. Build it with: sphinx-build -W docs docs/_build"""

import sys
from pathlib import Path

import survboot

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE / "_extensions")]

project = "survboot"
release = version = survboot.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "myst_parser",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    # Ours, in _extensions.
    "api_pages",
    "code_links",
    "contents_lists",
    "repository_markdown",
]
exclude_patterns = ["_build", "_templates", "gallery"]
templates_path = ["_templates"]
default_role = "literal"  # code_links then links the literals that are public names
highlight_language = "pycon"
smartquotes = False  # it would turn the command's --options into dashes

myst_heading_anchors = 6
contents_pages = ["index", "getting-started", "user-guide", "methods"]

maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "gallery",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "backreferences_dir": "reference/generated/examples",
    "doc_module": ("survboot",),
    "reference_url": {"survboot": None},
    "capture_repr": (),
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 3600,
}

html_theme = "pydata_sphinx_theme"
html_title = f"survboot {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_domain_indices = False
html_sidebars = {"index": []}
html_theme_options = {
    "navbar_align": "left",
    # The tutorial's report needs the width that a list of sections would take.
    "secondary_sidebar_items": {"**": ["page-toc"], "index": [], "tutorial": []},
    "show_toc_level": 2,
    "footer_start": [],
    "footer_end": [],
}
