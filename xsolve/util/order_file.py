"""Files that hold an order of variables. docs/strategies.md specifies the format."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from xsolve.util.encoding import decode
from xsolve.util.overwriting import write_whole

FORMAT, VERSION = "xsolve-order", "1"


def read_order(path: Any) -> tuple[str, ...]:
    """The names in a file. Raises ValueError, with the cause, if it cannot be used."""
    try:
        lines = decode(Path(str(path)).read_bytes()).splitlines()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    header = lines[0].partition("#")[0].split() if lines else []
    if len(header) != 2 or header[0] != FORMAT:
        raise ValueError(f"{path} does not start with the line '{FORMAT} {VERSION}'")
    if header[1] != VERSION:
        raise ValueError(f"{path} has format version {header[1]}; this xsolve reads {VERSION}")
    names: dict[str, None] = {}
    for number, line in enumerate(lines[1:], start=2):
        for name in line.partition("#")[0].split():
            if name in names:
                raise ValueError(f"{path}, line {number}: {name!r} is listed twice")
            names[name] = None
    return tuple(names)


def writable(path: Any) -> str:
    """Refuses before the search a path that could not be written after it."""
    file = Path(str(path))
    usable = not file.is_dir() if file.exists() else file.parent.is_dir()
    if not usable or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"cannot write {path}")
    return str(path)


def write_order(path: str, ranking: Iterable[tuple[str, int]]) -> None:
    lines = [f"{FORMAT} {VERSION}", *(f"{name}  # {count}" for name, count in ranking)]
    write_whole(path, "\n".join(lines) + "\n")
