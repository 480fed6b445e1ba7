"""An exhibit's HTML file, which opens on its own and is its piece of the report."""

import re
from collections.abc import Sequence
from html import escape, unescape
from pathlib import Path

from bundledemand.core.whole_files import PathLike, write_text
from bundledemand.exhibits.cautions import Caution, merged
from bundledemand.exhibits.names import readable
from bundledemand.exhibits.table_text import TableText

HEAD = (
    '<!doctype html><meta charset="utf-8"><style>body{font:15px system-ui;max-width:60rem}img{max-width:100%}'
    "td{text-align:right;padding:0 .5rem}td:first-child,tbody th{text-align:left}</style>\n"
)
# A cell of more characters than this wraps.
LONG_CELL = 40
# A name in backticks, or a setting with its value.
_CODE = re.compile(r"`(\w+)`|\b([a-z_]+=\w+)")


def write_page(path: PathLike, title: str, body: str, warnings: Sequence[Caution], notes: str) -> None:
    """`body` is HTML, and the rest plain text."""
    parts = [f"<h4>{escape(title)}</h4>", body]
    if warnings:
        parts.append(_warning_list(warnings))
    parts.append(f'<p class="notes">{_prose(notes)}</p>')
    write_text(HEAD + "\n".join(parts) + "\n", path)


def read_page(path: PathLike) -> tuple[str, str]:
    """The title, and the piece."""
    piece = Path(path).read_text(encoding="utf-8").removeprefix(HEAD)
    title = piece.partition("</h4>")[0].removeprefix("<h4>")
    return unescape(title), piece


def html_table(text: TableText) -> str:
    parts = ['<div class="wide"><table><thead>']
    if text.spans:
        spans = "".join(
            f'<th colspan="{span.width}" class="{"span" if span.heading else ""}">{_html(span.heading)}</th>'
            for span in text.spans
        )
        parts.append(f"<tr><th></th>{spans}</tr>")
    names = "".join(f"<th>{_html(name)}</th>" for name in text.names)
    parts.append(f"<tr><th></th>{names}</tr></thead>")
    for panel in text.panels:
        rows = "\n".join(f"<tr>{''.join(map(_cell, line))}</tr>" for line in panel.lines)
        heading = f'<tr><th colspan="{len(text.names) + 1}">{_html(panel.heading)}</th></tr>' if panel.heading else ""
        parts.append(f"<tbody>{heading}{rows}</tbody>")
    parts.append("</table></div>")
    return "\n".join(parts)


def _cell(text: str) -> str:
    return f'<td class="long">{_html(text)}</td>' if len(text) > LONG_CELL else f"<td>{_html(text)}</td>"


def _html(text: str) -> str:
    return escape(readable(text))


def _prose(text: str) -> str:
    """Sentences as HTML, in which settings are shown as code."""
    return _CODE.sub(lambda found: f"<code>{found[1] or found[2]}</code>", _html(text))


def _warning_list(warnings: Sequence[Caution]) -> str:
    """A list in which the first case of each kind is in view, and the others are one click away."""
    items = []
    for first, *others in merged(warnings):
        item = _case(first)
        if others:
            folded = "".join(f"<li>{_case(other)}</li>" for other in others)
            item += f"<details><summary>{len(others)} more of this kind</summary><ul>{folded}</ul></details>"
        items.append(f"<li>{item}</li>")
    return f'<ul class="warnings">{"".join(items)}</ul>'


def _case(caution: Caution) -> str:
    if caution.about:
        return f'{_prose(caution.notice)} <span class="about">{escape(caution.about)}</span>'
    return _prose(caution.notice)
