"""The elements of a self-contained HTML page. Text from the user is always escaped."""

import base64
import html
import io
from collections.abc import Callable, Sequence
from typing import Any

from jaxcop.cli.pictures import blank_figure
from jaxcop.cli.terminal import plain

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; font-size: 14px; display: block; overflow-x: auto }
caption { text-align: left; color: #555 }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child, .left { text-align: left }
img { width: 30rem; max-width: 100%; vertical-align: top }
img.large { width: 42rem }
.warning { border-left: 4px solid #D55E00; padding-left: .8rem }
"""


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{html.escape(text)}</p>'


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], align: str, caption: str = ""
) -> str:
    """A table of formatted text; ``align`` has a ``<`` or a ``>`` for each column."""
    styles = [' class="left"' if side == "<" else "" for side in align]

    def line(tag: str, texts: Sequence[str]) -> str:
        cells = zip(styles, map(html.escape, texts), strict=True)
        return f"<tr>{''.join(f'<{tag}{style}>{text}</{tag}>' for style, text in cells)}</tr>"

    title = f"<caption>{html.escape(caption)}</caption>" if caption else ""
    return f"<table>{title}{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"


def picture(alt_text: str, draw: Callable[[Any], object], is_large: bool = False) -> str:
    figure, file = blank_figure(8.5, 8.5) if is_large else blank_figure(), io.BytesIO()
    draw(figure)
    figure.savefig(file, format="png", metadata={"Software": None})
    content = base64.b64encode(file.getvalue()).decode()
    size = "large" if is_large else "small"
    return f'<img class="{size}" alt="{alt_text}" src="data:image/png;base64,{content}">'


def whole_page(title: str, elements: list[str]) -> str:
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head><body>",
        *elements,
        "</body></html>\n",
    ]
    return plain("\n".join(lines))
