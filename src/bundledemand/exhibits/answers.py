"""The answers of a run, for the console and the report."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.core.storage import read_csv
from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.iaria_wang.answer import ponl_answer
from bundledemand.exhibits.sun.answer import probit_answer
from bundledemand.exhibits.wang.answer import complements_answer


def answers(fits: Sequence[Mapping[str, Any]], files: Iterable[str]) -> list[Answer]:
    """An answer for each of `fits`, which describe a dataset and a paper.

    Only `files` are read, and a model with none has no answer.
    """
    usable = {os.path.normpath(file) for file in files if Path(file).exists()}
    found = [_answer(fit, usable) for fit in fits]
    return [answer for answer in found if answer.sentences]


def _answer(fit: Mapping[str, Any], usable: set[str]) -> Answer:
    def read(name: str) -> pd.DataFrame | None:
        path = os.path.normpath(f"{fit['folder']}/{name}")
        return read_csv(path) if path in usable else None

    answer = Answer(paper=fit["paper"], title=fit["title"], label=fit["label"], simulated=fit["simulated"])
    answer.dataset = Path(fit["folder"]).name
    if answer.paper == "iaria_wang":
        ponl_answer(answer, read, fit["estimator"], fit["specification"], fit["scenarios"])
    elif answer.paper == "wang":
        complements_answer(answer, read)
    else:
        probit_answer(answer, read)
    return answer
