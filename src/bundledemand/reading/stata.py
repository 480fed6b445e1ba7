"""Stata's files, in which a number may have a label."""

import io
import re
from collections.abc import Collection

import pandas as pd
from pandas.io.stata import StataReader

from bundledemand.reading.text import column_name


def read_stata(data: bytes, names: Collection[str], levels: str) -> pd.DataFrame:
    """A Stata file's table. A number stays a number, unless its labels name things and tell the values apart.

    They name things in the columns `names`, and in those that match `levels` if every value has a word for its label.
    """
    with StataReader(io.BytesIO(data), convert_categoricals=False) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        # pandas has no public way to tell which set of labels a variable uses.
        set_of = dict(zip(frame.columns, reader._lbllist, strict=True))
    for name in frame.columns:
        if set_of[name] not in label_sets or frame[name].dtype.kind not in "iuf":
            continue
        values = pd.Series(frame[name].dropna().unique())
        labels = values.map(label_sets[set_of[name]])
        are_words = labels.notna().all() and pd.to_numeric(labels, errors="coerce").isna().any()
        name_things = column_name(name) in names or (are_words and re.fullmatch(levels, column_name(name)))
        labels = labels.astype(object).where(labels.notna(), values.map("{:.15g}".format))
        if name_things and labels.is_unique:
            frame[name] = frame[name].map(dict(zip(values, labels, strict=True)))
    return frame
