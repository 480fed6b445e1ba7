"""An exhibit's HTML file, which opens on its own and is its piece of the report."""

import re
from collections.abc import Sequence
from html import escape, unescape
from pathlib import Path

from bundledemand.core.whole_files import PathLike, write_text
from bundledemand.exhibits.cautions import Caution, merged
from bundledemand.exhibits.names import readable

HEAD = (
    '<!doctype html><meta charset="utf-8"><style>body{font:15px system-ui;max-width:60rem}img{max-width:100%}'
    "td{text-align:right;padding:0 .5rem}td:first-child,tbody th{text-align:left}</style>\n"
)


def write_page(path: PathLike, title: str, body: str, warnings: Sequence[Caution], notes: str) -> None:
    parts = [f"<h4>{escape(title)}</h4>", body, _warning_list(warnings), f'<p class="notes">{prose(notes)}</p>']
    write_text(HEAD + "\n".join(filter(None, parts)) + "\n", path)


def read_page(path: PathLike) -> tuple[str, str]:
    """The title, and the piece."""
    piece = Path(path).read_text(encoding="utf-8").removeprefix(HEAD)
    return unescape(piece.partition("</h4>")[0].removeprefix("<h4>")), piece


def prose(text: str) -> str:
    """Settings are shown as code."""
    return re.sub(
        r"`(\w+)`|\b([a-z_]+=\w+)", lambda found: f"<code>{found[1] or found[2]}</code>", escape(readable(text))
    )


def _warning_list(warnings: Sequence[Caution]) -> str:
    """The first case of each kind is in view, and the others one click away."""
    items = []
    for first, *others in merged(warnings):
        rest = "".join(f"<li>{_case(other)}</li>" for other in others)
        more = f"<details><summary>{len(others)} more of this kind</summary><ul>{rest}</ul></details>"
        items.append(f"<li>{_case(first)}{more if others else ''}</li>")
    return f'<ul class="warnings">{"".join(items)}</ul>' if items else ""


def _case(caution: Caution) -> str:
    return prose(caution.text) + (f' <span class="about">{escape(caution.about)}</span>' if caution.about else "")
