"""The error that users see, and a way to gather several into one."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

SHOWN_PER_KIND = 5


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the place and the cause."""


class NotApplicable(InputError):
    """An estimator that these data or settings cannot support, while others may."""


class Problems:
    """Collects what is wrong with an input, so that one run reports all of it."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, message: str) -> None:
        self.messages.append(message)

    def add_each(self, cases: Iterable[Any], describe: Callable[[Any], str]) -> None:
        """Describe the first few of many cases of one kind, and count the rest."""
        listed = list(cases)
        self.messages.extend(describe(case) for case in listed[:SHOWN_PER_KIND])
        if len(listed) > SHOWN_PER_KIND:
            self.add(f"... and {len(listed) - SHOWN_PER_KIND:,} more like that.")

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Take an `InputError` from the block as one more problem."""
        try:
            yield
        except InputError as error:
            self.add(str(error))

    def raise_if_any(self) -> None:
        if self.messages:
            raise InputError("\n".join(self.messages))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them if none is near."""
    words = sorted(known)
    nearest = get_close_matches(word, words, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    if not words:
        return "There are none."
    return f"Choose from: {', '.join(words[:12])}{', ...' if len(words) > 12 else '.'}"


def shortlist(items: list[str], most: int = 6) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def is_full_disk(error: BaseException) -> bool:
    """Some libraries keep the system's error only as text."""
    codes = (errno.ENOSPC, errno.EDQUOT)
    return getattr(error, "errno", None) in codes or any(os.strerror(code) in str(error) for code in codes)
