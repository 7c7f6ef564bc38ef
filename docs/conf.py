"""Settings for Sphinx. `make docs` builds the manual into build/docs, where it works with no server and no network."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

import bigjump

project = "bigjump"
release = bigjump.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # so that a link to a heading is written as on GitHub
myst_dmath_allow_digits = False  # "$5 or $6" is money
default_role = "literal"  # docstrings mark code as Markdown does
autodoc_typehints = "none"
autodoc_preserve_defaults = True
smartquotes = False  # or --flag would begin with a dash
highlight_language = "text"

html_theme = "furo"
html_title = f"bigjump {release}"
html_show_copyright = False
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["formulas.css"]


_DOCS = Path(__file__).parent


def _front_page():
    """The README, and a menu of every page: first those in the README's table, in its order, and then any others."""
    readme = (_DOCS.parent / "README.md").read_text("utf-8").replace("](docs/", "](")
    listed = re.findall(r"^\| \[[^]]*\]\(([\w-]+)\.md\)", readme, re.MULTILINE)
    others = sorted({page.stem for page in _DOCS.glob("*.md")} - {*listed, "index"})
    return "\n".join([readme, "```{toctree}", ":hidden:", *listed, *others, "api", "```"])


def _read_page(app, page, source):
    """Pages are written for GitHub. Show the file name that a block of code has there as its caption."""
    text = _front_page() if page == "index" else source[0]
    source[0] = re.sub(r'(?m)^```(\w+) title="(.*)"$', r"```{code-block} \1\n:caption: \2\n", text)


def _mathml(node, display="inline"):
    """Chromium shows a blackboard or bold letter only if latex2mathml is given it in braces."""
    latex = re.sub(r"(\\math(?:bb|bf|cal)) +(\w)", r"\1{\2}", node.astext())
    return convert(latex, display=display)


def _from_markdown(app, kind, name, documented, options, lines):
    """Docstrings are written for `help()`. Allow a plural after a name in backticks, and link the pages cited."""
    for at, line in enumerate(lines):
        line = re.sub(r"(`\w+`)(?=\w)", r"\1\\ ", line)
        lines[at] = re.sub(r"docs/([\w-]+)\.md", r":doc:`\1`", line)


def _inline_formula(writer, node):
    writer.body.append(_mathml(node))
    raise nodes.SkipNode


def _displayed_formula(writer, node):
    writer.body.append(f'<div class="math">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def _check_formulas(app, doctree):
    """latex2mathml prints a command that it does not know as it stands, which a strict build must not let pass."""
    for node in doctree.findall(lambda node: isinstance(node, nodes.math | nodes.math_block)):
        for command in re.findall(r"\\[A-Za-z]+", _mathml(node)):
            logging.getLogger(__name__).warning("cannot typeset %s", command, location=node)


def setup(app):
    """Formulas become MathML as the site is built. Browsers typeset that themselves, with no script to fetch."""
    app.add_html_math_renderer("mathml", (_inline_formula, None), (_displayed_formula, None))
    app.connect("source-read", _read_page)
    app.connect("autodoc-process-docstring", _from_markdown)
    app.connect("doctree-read", _check_formulas)
