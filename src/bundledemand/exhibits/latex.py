"""A table as booktabs LaTeX, and plain text made safe for pdflatex."""

import unicodedata

from bundledemand.exhibits.names import readable
from bundledemand.exhibits.table_text import TableText

# A table of more lines than this may span pages, and labels of more characters than this wrap.
LONG_TABLE = 42
LONG_LABEL = 60

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "λ": "lambda", "π": "pi", "σ": "sigma"}
_GREEK |= {"ω": "omega", "θ": "theta", "ξ": "xi", "Γ": "Gamma", "Δ": "Delta"}
_WITHOUT_GLYPH = "ĦħĸĿŀŉŦŧ"
_REPLACEMENTS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"$\\{name}$" for character, name in _GREEK.items()},
    # Braces keep a row that starts with one of these from being read as an argument of \\.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "−": "$-$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "²": "$^2$",
    "°": r"$^\circ$",
    "–": "--",
    "—": "---",
    "’": "'",
    "\n": " ",
}


def latex_table(title: str, text: TableText, notes: str) -> str:
    """A file for `\\input`, whose first line names the packages that it needs."""
    wraps = any(len(line[0]) > LONG_LABEL for panel in text.panels for line in panel.lines)
    layout = (r"p{0.45\linewidth}" if wraps else "l") + "r" * len(text.names)
    caption = rf"\caption{{{_tex(title)}}}"
    note = rf"\footnotesize\textit{{Notes:}} {_tex(notes)}"
    header = _header(text)
    body = _body(text)
    if len(body) > LONG_TABLE:
        lines = [
            "% Needs the packages booktabs, longtable and fontenc with T1.",
            rf"{{\footnotesize\begin{{longtable}}{{{layout}}}",
            caption + r" \\",
            *header,
            r"\endfirsthead",
            *header,
            r"\endhead",
            *body,
            r"\bottomrule",
            r"\end{longtable}",
            rf"\noindent{note}\par}}",
        ]
    else:
        lines = [
            "% Needs the packages booktabs, graphicx and fontenc with T1.",
            r"\begin{table}[htbp]\centering\small",
            caption,
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{layout}}}",
            *header,
            *body,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\par\medskip",
            rf"\begin{{minipage}}{{\linewidth}}{note}\end{{minipage}}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _header(text: TableText) -> list[str]:
    lines = [r"\toprule"]
    if text.spans:
        cells = [rf"\multicolumn{{{span.width}}}{{c}}{{{_tex(span.heading)}}}" for span in text.spans]
        lines.append(" & " + " & ".join(cells) + r" \\")
    # The first column holds the rows' labels.
    first = 2
    for span in text.spans:
        if span.heading:
            lines.append(rf"\cmidrule(lr){{{first}-{first + span.width - 1}}}")
        first += span.width
    lines.append(" & " + " & ".join(map(_tex, text.names)) + r" \\")
    return lines


def _body(text: TableText) -> list[str]:
    lines = []
    for panel in text.panels:
        lines.append(r"\midrule")
        if panel.heading:
            lines.append(rf"\multicolumn{{{len(text.names) + 1}}}{{l}}{{\textit{{{_tex(panel.heading)}}}}} \\")
        lines += [" & ".join(map(_tex, line)) + r" \\" for line in panel.lines]
    return lines


def _tex(text: str) -> str:
    return escape(readable(text).replace("`", ""))


def escape(text: str) -> str:
    """Plain text as LaTeX. Characters that pdflatex has no glyph for are shown by their code point."""
    return "".join(_escape(character) for character in unicodedata.normalize("NFC", text))


def _escape(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    is_latin = character.isascii() or "À" <= character <= "ž"
    if is_latin and character.isprintable() and character not in _WITHOUT_GLYPH:
        return character
    return f"{{[}}U+{ord(character):04X}{{]}}"
