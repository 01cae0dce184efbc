"""HTML building blocks. Text is escaped unless it is marked as `Markup`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1d2329;background:#fff;max-width:860px;margin:2em auto;padding:0 1em}
h1{font-size:1.5em;overflow-wrap:anywhere}h2{font-size:1.15em;margin:1.8em 0 .4em}
.verdict{background:#eef5f0;border-left:5px solid #2e8b57;padding:.7em 1em}
.verdict b{font-size:1.3em;display:block}
.warning{background:#fdf3dd;border-left:5px solid #e0a100;padding:.5em 1em;overflow-wrap:anywhere}
.note{color:#56606a}.scroll{overflow-x:auto}
table{border-collapse:collapse;font-variant-numeric:tabular-nums}
th,td{padding:.2em .7em;text-align:right;border-bottom:1px solid #dde1e5}
th:first-child,td:first-child{text-align:left;white-space:nowrap}
mark{background:#ffe2b8;padding:0 .3em}
.swatch{display:inline-block;width:.9em;height:.9em;margin-right:.5em;border:1px solid #0004;vertical-align:-.1em}
svg{max-width:100%;height:auto;display:block}svg text{font-size:12px;fill:#39424b}
"""


class Markup(str):
    """HTML that is already safe."""


def safe(content: object) -> str:
    return content if isinstance(content, Markup) else escape(str(content))


def tag(name: str, *content: object, **attributes: object) -> Markup:
    """An element. `class_` stands for class, and other underscores for hyphens."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"' for key, value in attributes.items()
    )
    return Markup(f"<{name}{listed}>{''.join(map(safe, content))}</{name}>")


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    lines = [tag("tr", *(tag("th", cell) for cell in head))]
    lines += [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("div", tag("table", *lines), class_="scroll")


def page(title: str, *body: Markup) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"{tag('title', title)}<style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join([tag("h1", title), *body])
        + "\n</body></html>\n"
    )
