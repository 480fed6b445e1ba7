"""All LaTeX tables in one PDF."""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from bundledemand.core.errors import InputError
from bundledemand.core.whole_files import PathLike, replacing
from bundledemand.exhibits.latex import escape

COMMAND = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "tables.tex"]
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx,longtable,float,caption}
\captionsetup{labelformat=empty}
\begin{document}"""


def write_booklet(sections: Mapping[str, Sequence[PathLike]], path: PathLike) -> None:
    """`sections` maps a title to the LaTeX files of its tables. A section without any is left out."""
    if not shutil.which("pdflatex"):
        raise InputError("The target pdf needs pdflatex. Install LaTeX, or read the tables in report.html.")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tables.tex").write_text(_document(sections), encoding="utf-8")
        # The second pass aligns the columns of tables that span pages.
        for _ in range(2):
            done = subprocess.run(COMMAND, cwd=folder, capture_output=True, text=True, errors="replace")
            if done.returncode:
                raise InputError(f"pdflatex failed:\n{done.stdout[-800:]}")
        with replacing(path) as partial:
            shutil.copyfile(Path(folder, "tables.pdf"), partial)


def _document(sections: Mapping[str, Sequence[PathLike]]) -> str:
    body = []
    for title, tables in sections.items():
        if tables:
            body.append(rf"\section*{{{escape(title)}}}")
            body += [Path(table).read_text(encoding="utf-8").replace("[htbp]", "[H]") for table in tables]
            body.append(r"\clearpage")
    if not body:
        # pdflatex writes no file for an empty document.
        body.append("This run has no tables.")
    return "\n".join([PREAMBLE, *body, r"\end{document}"])
