"""The manual as a site. Its source is the whole repository, so links work the same in both."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import layoutbench

project, release = "layoutbench", layoutbench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "docs/**", "examples/README.md"]
exclude_patterns = [".*", "build", "results"]
default_role = "code"
autodoc_typehints = "none"
myst_heading_anchors = 4
html_theme = "furo"
html_title = f"layoutbench {release}"
html_copy_source = html_show_copyright = False

_PARTS = {
    "Tutorials": "place-my-algorithm trade-offs your-site",
    "How to": "studies cluster verify generated/variants add-an-algorithm add-a-model plugins"
    " ../examples/README upgrading",
    "Reference": "generated/commands api generated/keys generated/algorithms generated/gallery"
    " file-formats report",
    "Methods and results": "generated/leaderboard tracks problems algorithms statistics bounds results"
    " performance",
    "Development": "architecture ../CONTRIBUTING ../NOTICE",
}


def _add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    for caption, pages in _PARTS.items() if name == root_doc else ():
        listed = "\n".join(f"docs/{page}" for page in pages.split())
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{listed}\n```\n"


def _index_keys(app: Sphinx, name: str, source: list[str]) -> None:
    """A search for a key then leads to its own anchor, and not just to its page."""
    for anchor in re.findall(r'<a id="([^"]+)"', source[0]):
        app.env.domains.standard_domain.note_object("confval", anchor, anchor)


def _copy_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("source-read", _index_keys)
    app.connect("build-finished", _copy_front_page)
