"""Sphinx's settings. The sources are the README, these pages and the notebooks, where they stand."""

import shutil
from pathlib import Path

import beleggia

project, release = "beleggia", beleggia.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc, include_patterns = "README", ["README.md", "CONTRIBUTING.md", "docs/*.md", "notebooks/*.ipynb"]
html_theme, html_title, html_show_copyright, html_copy_source = "furo", "beleggia", False, False
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 600, True
nb_output_stderr = "remove"
autodoc_typehints, autodoc_member_order, default_role = "none", "bysource", "code"
napoleon_google_docstring, napoleon_use_rtype, napoleon_use_ivar, napoleon_use_param = False, False, True, False

CHAPTERS = {
    "Guides": [
        "docs/which-factor",
        "docs/refused-mesh",
        "docs/tolerances",
        "docs/magnets",
        "docs/operator",
        "docs/soft-bodies",
    ],
    "Notebooks": ["notebooks/?-*", "notebooks/??-*"],
    "Reference": [
        "docs/conventions",
        "docs/python",
        "docs/command-line",
        "docs/bodies",
        "docs/measurements",
        "docs/formats",
    ],
    "Background": ["docs/method", "docs/gpu", "docs/validation", "docs/performance", "CONTRIBUTING"],
}


def add_contents(_app, page, source):
    """The README stays plain Markdown."""
    if page == root_doc:
        for caption, pages in CHAPTERS.items():
            source[0] += "\n".join(
                ["", "```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```", ""]
            )


def add_index(app, failure):
    if not failure:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
