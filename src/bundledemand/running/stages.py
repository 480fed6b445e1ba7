"""The stages of the workflow. A rule's stage is the folder of its script."""

from pathlib import Path

from bundledemand.exhibits.names import PAPERS

STEPS = {
    "estimate": "estimates",
    "policy": "policies",
    "validate": "checks",
    "studies": "studies",
    "exhibits": "exhibits",
}
STAGES = {
    "data": "Data",
    **{f"{paper}/{step}": f"{title}: {name}" for paper, title in PAPERS.items() for step, name in STEPS.items()},
    "report": "Report",
    "verify": "Verification",
    "benchmark": "Benchmarks",
}


def stage_of(script: str) -> str:
    place = Path(script).with_suffix("").as_posix().rpartition("src/scripts/")[2]
    return next((title for start, title in STAGES.items() if f"{place}/".startswith(f"{start}/")), "Other")
