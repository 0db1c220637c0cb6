"""Sphinx's settings. `make docs` builds the site."""

import sys
from pathlib import Path

import quasihole

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "quasihole"
release = quasihole.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generate"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
default_role = "py:obj"
highlight_language = "none"
autodoc_typehints, autodoc_member_order = "none", "bysource"
toc_object_entries_show_parents = "hide"
napoleon_google_docstring = napoleon_use_rtype = False

html_theme = "furo"
html_static_path, html_css_files = ["_static"], ["style.css"]
html_show_copyright = html_copy_source = False
