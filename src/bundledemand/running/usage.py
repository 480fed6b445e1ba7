"""A job's time and memory: the last line of its log, and the totals of those lines."""

import re
from collections.abc import Iterable
from pathlib import Path

from bundledemand.core.memory import peak_bytes
from bundledemand.running import job_logs

LINE = re.compile(r"Rule (\w+) took ([0-9.]+) s and ([0-9]+) MB\.")


def usage_line(rule: str, seconds: float) -> str:
    return f"Rule {rule} took {seconds:.1f} s and {peak_bytes() / 1e6:.0f} MB."


def usage_by_rule(logs: Iterable[Path]) -> dict[str, dict[str, float]]:
    """Over the latest run of each job, whether it was part of this run or an earlier one."""
    rules: dict[str, dict[str, float]] = {}
    for path in logs:
        for rule, seconds, megabytes in LINE.findall(job_logs.text_of(path)):
            total = rules.setdefault(rule, {"jobs": 0, "seconds": 0, "peak_mb": 0})
            total["jobs"] += 1
            total["seconds"] = round(total["seconds"] + float(seconds), 1)
            total["peak_mb"] = max(total["peak_mb"], int(megabytes))
    return dict(sorted(rules.items()))
