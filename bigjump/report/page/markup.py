"""The pieces of an HTML page that needs no other file, no script and no network. Each escapes the text it is given."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from bigjump.report.figures import canvas
from bigjump.report.rows import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: white; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.45rem; font-weight: 500; line-height: 1.3 }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae1 }
.answer { border-left: 5px solid #1f77b4; background: #f1f6fb; padding: 0.6rem 1rem }
.answer.doubted { border-color: #c8501e; background: #fdeee4 }
.answer b { font-size: 2rem; margin-right: 0.8rem }
.answer p { margin: 0.2rem 0 }
.sheet, pre, ul { overflow: auto; max-height: 48rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 0.9rem }
th, td { padding: 0.2rem 0.7rem; text-align: right; white-space: nowrap }
th { position: sticky; top: 0; background: #e8ecf1 }
.key { text-align: left }
tr:nth-child(even) td { background: #f5f7f9 }
tr.doubted td { background: #fdeee4 }
pre { background: #f5f7f9; padding: 1rem }
details { margin: 0.6rem 0 }
summary { cursor: pointer }
figure { margin: 1.5rem 0 }
figcaption { color: #55606e; font-size: 0.9rem }
img { max-width: 100% }
"""


def document(title: str, body: str) -> bytes:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', title)}<style>{_STYLE}</style>"
    )
    page = f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}</body></html>\n'
    return page.encode(errors="backslashreplace")


def tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>\n"


def items(texts: Iterable[str]) -> str:
    listed = "".join(tag("li", text) for text in texts)
    return f"<ul>{listed}</ul>\n" if listed else ""


def folded(title: str, markup: str) -> str:
    """Closed until the reader opens it."""
    return f"<details>{tag('summary', title)}{markup}</details>\n"


def table(sheet: Sheet, doubted: Sequence[bool] = ()) -> str:
    def line(name: str, texts: list[str], marked: bool = False) -> str:
        opening = [f'{name} class="key"'] * sheet.keys + [name] * (len(texts) - sheet.keys)
        cells = "".join(
            f"<{start}>{escape(text)}</{name}>" for start, text in zip(opening, texts, strict=True)
        )
        return f'<tr class="doubted">{cells}</tr>\n' if marked else f"<tr>{cells}</tr>\n"

    body = "".join(line("td", texts, bool(doubted and doubted[at])) for at, texts in enumerate(sheet.body))
    return f'<div class="sheet"><table>{line("th", sheet.header)}{body}</table></div>\n'


def picture(figure: "Figure", caption: str) -> str:
    source = f"data:image/svg+xml;base64,{b64encode(canvas.rendered(figure, 'svg')).decode()}"
    return f'<figure><img alt="{escape(caption)}" src="{source}">{tag("figcaption", caption)}</figure>\n'
