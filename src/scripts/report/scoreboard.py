"""Set the published numbers beside ours."""

from pathlib import Path

import yaml

from bundledemand.running.job import inputs, show, write
from bundledemand.replication.scoreboard import entries, summary_table

# Numbers stay text, which shows how they were rounded.
published = yaml.load(Path(inputs.published).read_text(encoding="utf-8"), yaml.BaseLoader)
licensed = {Path(path).stem: path for path in inputs.licensed}
studies = {Path(path).stem: path for path in [*inputs.wang, *inputs.sun]}
scores = entries(published, licensed, studies)
write(entries=scores)
show(summary_table(scores))
