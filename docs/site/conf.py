"""Sphinx's settings. The source is the whole checkout, so a page's links also work as Markdown."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import dca

project, release, author = "dca", dca.__version__, "The dca developers"
copyright = author
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/site/*.rst", "examples/*.ipynb"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their outputs, and the tests run them

default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": "tuple, str, Mapping, Exception"}
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"dca {release}"
html_static_path = html_css_files = ["site.css"]
html_math_renderer = "mathml"  # so that the site needs no script from elsewhere
html_show_sourcelink = html_copy_source = False


def _add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the sidebar from the README's table of pages, and its list of notebooks."""
    if name != root_doc:
        return
    readme, groups = source[0], {}
    table = readme.partition("## Manual")[2].partition("\n## ")[0]
    for group, page in re.findall(r"^\|(?: \*\*(.+?)\*\*)? \| \[.+?\]\((.+?)\)", table, re.M):
        groups.setdefault(group or list(groups)[-1], []).append(page)
    groups["First steps"] += dict.fromkeys(re.findall(r"\((examples/\w+\.ipynb)\)", readme))
    groups["Reference"].insert(1, "docs/site/reference")
    for group, pages in groups.items():
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {group}", *pages, "```\n"]
        )


def _add_index(app: Sphinx, error: Exception | None) -> None:
    redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">'
    Path(app.outdir, "index.html").write_text(redirect, encoding="utf-8")


def _typeset(writer: HTML5Translator, node: nodes.Element) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
