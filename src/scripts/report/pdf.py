"""Compile the tables into one PDF."""

from pathlib import Path

from bundledemand.running.job import inputs, outputs, params
from bundledemand.exhibits.booklet import write_booklet

tables = set(map(Path, inputs.tables))
sections = {
    f"{paper}: {title}": [path for page in pages if (path := Path(page).with_suffix(".tex")) in tables]
    for paper, chapter in params.chapters.items()
    for title, pages in chapter.items()
}
write_booklet(sections, outputs.pdf)
