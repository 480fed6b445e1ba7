"""How much memory this process has used."""

import re
import resource
import sys
from pathlib import Path


def peak_bytes() -> int:
    """The most that it has held at once. On Linux, getrusage would count that of its parent too."""
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*([0-9]+)", status.read_text(errors="replace"))):
        return int(found[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
