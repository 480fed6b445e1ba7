"""All LaTeX tables in one PDF."""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from bundledemand.core.errors import InputError
from bundledemand.core.whole_files import PathLike, replacing
from bundledemand.exhibits.latex import escape

PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx,longtable,float,caption}
\captionsetup{labelformat=empty}
\begin{document}"""


def write_booklet(sections: Mapping[str, Sequence[PathLike]], path: PathLike) -> None:
    """`sections` maps a title to the LaTeX files of its tables."""
    if not shutil.which("pdflatex"):
        raise InputError("The target pdf needs pdflatex. Install LaTeX, or read the tables in report.html.")
    parts = [PREAMBLE]
    for title, tables in sections.items():
        texts = [Path(table).read_text(encoding="utf-8").replace("[htbp]", "[H]") for table in tables]
        parts += [rf"\section*{{{escape(title)}}}", *texts, r"\clearpage"] if texts else []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tables.tex").write_text("\n".join([*parts, r"\end{document}"]), encoding="utf-8")
        # The second pass aligns the columns of tables that span pages.
        for _ in range(2):
            command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "tables.tex"]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
            if done.returncode:
                raise InputError(f"pdflatex failed:\n{done.stdout[-800:]}")
        with replacing(path) as partial:
            shutil.copyfile(Path(folder, "tables.pdf"), partial)
