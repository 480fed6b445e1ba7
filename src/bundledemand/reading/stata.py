"""Stata's files, in which a number may have a label."""

import io
import re
from collections.abc import Collection

import pandas as pd
from pandas.io.stata import StataReader

from bundledemand.reading.text import column_name


def read_stata(data: bytes, names: Collection[str], levels: str) -> pd.DataFrame:
    """A number stays a number. Labels stand in only where they name things, and tell the values apart.

    That is in the columns `names`, and in those that match `levels` if every value has a word for its label.
    """
    with StataReader(io.BytesIO(data), convert_categoricals=False) as reader:
        frame = reader.read()
        # pandas has no public way to tell which set of labels a variable uses.
        sets, used = reader.value_labels(), dict(zip(frame.columns, reader._lbllist, strict=True))
    for name in frame.columns:
        if used[name] not in sets or frame[name].dtype.kind not in "iuf":
            continue
        values = pd.Series(frame[name].dropna().unique())
        labels = values.map(sets[used[name]])
        are_words = labels.notna().all() and pd.to_numeric(labels, errors="coerce").isna().any()
        labels = labels.astype(object).where(labels.notna(), values.map("{:.15g}".format))
        if labels.is_unique and (column_name(name) in names or (are_words and re.fullmatch(levels, column_name(name)))):
            frame[name] = frame[name].map(dict(zip(values, labels, strict=True)))
    return frame
