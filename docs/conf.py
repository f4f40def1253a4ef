"""Sphinx's settings. The sources are the pages here and the vignettes, so it runs from the root."""

import medde

project = "medde"
release = medde.__version__
copyright = "the medde developers"
root_doc = "docs/index"
include_patterns = ["docs/*.md", "vignettes/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_heading_anchors = 3
default_role = "code"
autodoc_default_options = {"members": True, "exclude-members": "set_fit_request, set_score_request"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
