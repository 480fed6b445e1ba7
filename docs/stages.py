"""Draw stages.svg from the jobs of the default run. Needs Graphviz: `.venv/bin/python docs/stages.py`."""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from bundledemand.running.stages import STAGES, stage_of

ROOT = Path(__file__).resolve().parents[1]
JOB = re.compile(r"^rule \w+:\n    input: (.*)\n    output: (.*)$", re.MULTILINE)
COLOURS = {"Iaria and Wang": "#dcecf6", "Wang": "#fbe8d9", "Sun": "#dcf2ea"}


def stage_graph() -> tuple[Counter[str], set[tuple[str, str]]]:
    """Each stage's number of jobs, and the stages that it takes files from, unless it does so through another too."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile"), "--dry-run"]
        plan = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    jobs = [(inputs.split(", "), outputs.split(", ")) for inputs, outputs in JOB.findall(plan)]
    stages = [stage_of(next(path for path in inputs if "src/scripts/" in path)) for inputs, _ in jobs]
    maker = {path: stage for stage, (_, outputs) in zip(stages, jobs, strict=True) for path in outputs}
    edges = {
        (maker[path], stage)
        for stage, (inputs, _) in zip(stages, jobs, strict=True)
        for path in inputs
        if maker.get(path, stage) != stage
    }

    def after(stage: str) -> set[str]:
        return {last for start, end in edges if start == stage for last in {end} | after(end)}

    return Counter(stages), {(start, end) for start, end in edges if not any(end in after(one) for one in after(start))}


def draw() -> str:
    counts, edges = stage_graph()
    lines = [
        'digraph stages { rankdir=LR; bgcolor=white; nodesep=0.2; ranksep=0.35; edge [color="#666666", arrowsize=0.7]',
        'node [shape=box, style="rounded,filled", color="#999999", fontname=Helvetica, fontsize=11]',
    ]
    for stage in filter(counts.__contains__, STAGES.values()):
        label, colour = stage.replace(": ", r"\n"), COLOURS.get(stage.partition(":")[0], "#eeeeee")
        lines.append(f'"{stage}" [label="{label}", fillcolor="{colour}"]')
    lines += [f'"{start}" -> "{end}"' for start, end in sorted(edges)]
    return subprocess.run(["dot", "-Tsvg"], input="\n".join([*lines, "}"]), capture_output=True, text=True).stdout


if __name__ == "__main__":
    (ROOT / "docs" / "stages.svg").write_text(draw(), encoding="utf-8")
