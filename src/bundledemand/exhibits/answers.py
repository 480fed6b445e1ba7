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
    """`fits` describe each dataset and paper. Only `files` are read, and a model with none has no answer."""
    usable = {os.path.normpath(file) for file in files if Path(file).exists()}
    return [answer for fit in fits if (answer := _answer(fit, usable)).sentences]


def _answer(fit: Mapping[str, Any], usable: set[str]) -> Answer:
    def results(name: str) -> pd.DataFrame | None:
        return read_csv(path) if (path := os.path.normpath(f"{fit['folder']}/{name}")) in usable else None

    answer = Answer(*(fit[key] for key in ("paper", "title", "label", "simulated")))
    if answer.paper == "iaria_wang":
        ponl_answer(answer, results, fit["estimator"], fit["specification"], fit["scenarios"])
    else:
        {"wang": complements_answer, "sun": probit_answer}[answer.paper](answer, results)
    return answer
