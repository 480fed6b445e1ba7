"""Progress of long jobs, as lines in the log: several jobs share a console, and a cluster has none."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

INTERVAL_SECONDS = 30.0
Item = TypeVar("Item")

log = logging.getLogger(__name__)


class Progress:
    """Counts steps, and logs the count at most once per interval. A short job therefore says nothing."""

    def __init__(self, steps: str, total: int | None = None) -> None:
        self.steps = steps
        self.total = total
        self.done = 0
        self.started = self.reported = time.monotonic()

    def advance(self) -> None:
        self.done += 1
        if (now := time.monotonic()) - self.reported < INTERVAL_SECONDS or self.done == self.total:
            return
        self.reported = now
        elapsed = now - self.started
        if self.total is None:
            log.info("%d %s in %.0f s.", self.done, self.steps, elapsed)
        else:
            left = elapsed * (self.total - self.done) / self.done
            log.info("%d of %d %s; about %.0f s to go.", self.done, self.total, self.steps, left)


def tracked(items: Sequence[Item], steps: str) -> Iterator[Item]:
    progress = Progress(steps, len(items))
    for item in items:
        yield item
        progress.advance()
