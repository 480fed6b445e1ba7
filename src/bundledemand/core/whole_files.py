"""How any file is written: whole or not at all. Records are JSON files, marked with a format version."""

import errno
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError, is_full_disk

FORMAT_VERSION = 1
VERSION_KEY = "bundledemand_format"

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has succeeded."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(target)
    except (OSError, RuntimeError) as error:
        if not is_full_disk(error):
            raise
        raise OSError(
            errno.ENOSPC, f"The disk is full, so {target} was not written. Free some space and run again"
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(text: str, path: PathLike) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_record(record: dict[str, Any], path: PathLike) -> None:
    write_text(json.dumps(_spelt_out({VERSION_KEY: FORMAT_VERSION, **record}), indent=1, allow_nan=False) + "\n", path)


def read_record(path: PathLike) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(Path(path).read_text(encoding="utf-8"), object_hook=_number)
        version = record.pop(VERSION_KEY)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: not a file written by bundledemand, or a damaged one.") from error
    check_version(version, path)
    return record


def _spelt_out(value: Any) -> Any:
    """JSON has no NaN or infinity, so they are written as {"float": "nan"} and the like."""
    if isinstance(value, dict):
        return {key: _spelt_out(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spelt_out(item) for item in value]
    return {"float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _number(mapping: dict[str, Any]) -> Any:
    return (
        float(mapping["float"])
        if mapping.keys() == {"float"} and mapping["float"] in ("nan", "inf", "-inf")
        else mapping
    )


def check_version(version: int, path: object) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in format {version}, but this bundledemand reads up to format "
            f"{FORMAT_VERSION}. Upgrade bundledemand."
        )
