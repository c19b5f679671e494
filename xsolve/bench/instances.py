"""Find instance files, tell them apart, and hand them to a solver as plain XML."""

import bz2
import gzip
import hashlib
import lzma
import mmap
import re
import shutil
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xsolve.bench.errors import BenchError

OPENERS: dict[str, Callable[[Path], Any]] = {
    ".lzma": lzma.open,
    ".xz": lzma.open,
    ".gz": gzip.open,
    ".bz2": bz2.open,
}
UNPACK_ERRORS = (OSError, EOFError, lzma.LZMAError, zlib.error)
SUFFIX = re.compile(r"\.xml(\.lzma|\.xz|\.gz|\.bz2)?$")
OBJECTIVE = re.compile(rb"<(?:!--.*?-->|(min|max)imize\b)", re.DOTALL)


@dataclass(frozen=True)
class InstanceFile:
    """Name and digest identify an instance, so that a folder can move between two sittings."""

    name: str
    digest: str
    path: Path


def find_instances(paths: Iterable[Path]) -> list[InstanceFile]:
    """The files named, and the instance files at any depth of the folders named."""
    found: dict[tuple[str, str], InstanceFile] = {}
    for path in paths:
        files = [path]
        if path.is_dir():
            files = sorted(p for p in path.rglob("*") if SUFFIX.search(p.name) and p.is_file())
            if not files:
                raise BenchError(f"{path} holds no .xml file, plain or compressed")
        for file in files:
            instance = InstanceFile(SUFFIX.sub("", file.name), digest_of(file), file.absolute())
            found.setdefault((instance.name, instance.digest), instance)
    return list(found.values())


def digest_of(path: Path) -> str:
    if not path.is_file():
        raise BenchError(f"{path} is neither a file nor a folder")
    digest = hashlib.sha256()
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    except OSError as error:
        raise BenchError(f"cannot read {path}: {error.strerror}") from None
    return digest.hexdigest()[:16]


def family_of(name: str) -> str:
    """XCSP3 instances are named Problem-variant-data."""
    return name.split("-")[0] or name


def unpack(source: Path, folder: Path) -> Path:
    """Give the instance a fixed name: the file's own name never reaches a command line."""
    target = folder / "instance.xml"
    if source.suffix in OPENERS:
        with OPENERS[source.suffix](source) as packed, target.open("wb") as plain:
            shutil.copyfileobj(packed, plain)
    else:
        target.symlink_to(source)
    return target


def sense_of(path: Path) -> str:
    """`min`, `max` or `csp`, also for an instance that our own reader refuses."""
    if path.stat().st_size == 0:
        return "csp"
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        senses = [match[1].decode() for match in OBJECTIVE.finditer(text) if match[1]]
    return senses[0] if senses else "csp"
