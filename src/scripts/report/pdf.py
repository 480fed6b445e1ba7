"""Compile the tables into one PDF."""

from pathlib import Path

from bundledemand.running.job import inputs, outputs, params
from bundledemand.exhibits.booklet import write_booklet

tables = set(map(Path, inputs.tables))
sections = {}
for paper, chapter in params.chapters.items():
    for title, pages in chapter.items():
        candidates = [Path(page).with_suffix(".tex") for page in pages]
        sections[f"{paper}: {title}"] = [path for path in candidates if path in tables]
write_booklet(sections, outputs.pdf)
