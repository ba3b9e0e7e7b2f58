"""A study's files: the summary, its record, and the checkpoint of an unfinished run."""

import hashlib
import io
import json
import os
import platform
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from .._errors import DataError
from .._version import __version__

FORMAT = 1


def _json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=lambda x: np.asarray(x).tolist())


def fingerprint(settings: dict[str, Any]) -> str:
    return hashlib.sha256(_json([FORMAT, settings]).encode()).hexdigest()[:20]


def _write(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class Checkpoint:
    """Finished blocks of samples. Each file's name holds a fingerprint of its settings."""

    def __init__(self, out: str | os.PathLike[str] | None, name: str) -> None:
        self.out = out
        self._folder = None if out is None else Path(out, f"{name}.checkpoint")

    def read(self, labels: Iterable[str]) -> dict[str, NDArray]:
        blocks = {}
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)
            for label in labels:
                with suppress(OSError, ValueError, EOFError):  # Missing or damaged: it is redone.
                    blocks[label] = np.load(self._folder / f"{label}.npy")
        return blocks

    def write(self, label: str, block: NDArray) -> None:
        if self._folder:
            buffer = io.BytesIO()
            np.save(buffer, block)
            _write(self._folder / f"{label}.npy", buffer.getvalue())

    def remove(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def save(out: Path, table: pd.DataFrame, settings: dict[str, Any], firsts: list[NDArray]) -> None:
    """Write the summary and its record. ``firsts`` holds each scenario's first sample."""
    content = table.to_csv(index=False, float_format="%.7g", lineterminator="\n").encode()
    versions = {"python": platform.python_version(), "masked_lib": __version__}
    record = {
        "format": FORMAT,
        **{key: value for key, value in settings.items() if key != "scenarios"},
        "versions": versions | {module.__name__: module.__version__ for module in (np, scipy, pd)},
        "sha256": _checksum(content),
    }
    scenarios = [
        point | {"first_sample": " ".join(f"{value:.6g}" for value in first.ravel())}
        for point, first in zip(settings["scenarios"], firsts, strict=True)
    ]
    lines = [f" {_json(key)}: {_json(value)}," for key, value in record.items()]
    lines += [' "scenarios": [', ",\n".join(f"  {_json(point)}" for point in scenarios), " ]"]
    # In this order, a summary never stands beside the record of another run.
    summary = out / f"{settings['name']}.csv"
    summary.unlink(missing_ok=True)
    _write(summary.with_suffix(".json"), "\n".join(["{", *lines, "}\n"]).encode())
    _write(summary, content)


def load(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a study's summary, ``NAME.csv``, keeping component names as text.

    If its record stands beside it, the two are checked against each other.
    """
    path = Path(path)
    content, beside = path.read_bytes(), path.with_suffix(".json")
    if beside.exists():
        record = json.loads(beside.read_bytes())
        if record.get("format") != FORMAT:
            raise DataError(f"{beside.name} is not in format {FORMAT}. Try a later masked_lib.")
        if record.get("sha256") != _checksum(content):
            raise DataError(f"{path.name} is not the summary that {beside.name} records.")
    return pd.read_csv(io.BytesIO(content), converters={"component": str})
