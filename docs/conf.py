"""Sphinx's settings for the manual."""

from xfugacity import __version__

project, release = "xfugacity", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
add_module_names, toc_object_entries_show_parents = False, "hide"
