"""Writes the certificate of a run that has ended."""

from __future__ import annotations

import os
import shutil
import time
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from xsolve.checker.certificate import Claim, as_tuple
from xsolve.proof.certify import certify, write_head
from xsolve.run.limits import Limits
from xsolve.run.run import Run

#: By the end of a file's name: the module that compresses it, and a fast setting.
COMPRESSIONS = {".gz": ("gzip", {"compresslevel": 3}), ".xz": ("lzma", {"preset": 1})}
OBSTACLES = {
    "signal": "the run was interrupted",
    "time": "the time ran out",
    "memory": "the memory ran out",
}


class Certified(NamedTuple):
    #: Whether the certificate proves all that the answer states.
    wholly: bool
    message: str


def write_certificate(run: Run, path: str | os.PathLike[str]) -> Certified:
    """Its search gets the run's limits of time and memory anew. Raises OSError."""
    run.release()
    with TemporaryFile() as draft:
        certified = _certify(run, draft)
        draft.seek(0)
        module, settings = COMPRESSIONS.get(Path(path).suffix, ("io", {}))
        with import_module(module).open(path, "wb", **settings) as file:
            shutil.copyfileobj(draft, file)
    return certified


def _certify(run: Run, stream: IO[bytes]) -> Certified:
    instance = run.instance
    is_refuted = run.status == "UNSATISFIABLE"
    if instance is None or not (
        is_refuted or run.status == "OPTIMUM FOUND" or run.bound is not None
    ):
        write_head(None, None, stream)
        return Certified(True, "the answer states nothing that needs a certificate")
    if not is_refuted and (run.bound is None or run.options.near):
        write_head(None, None, stream)
        return Certified(False, "not certified, because no rule covers fronts or distances")
    claim = Claim(None if is_refuted or run.bound is None else as_tuple(run.bound))
    searching, writing = (Limits(run.options, time.monotonic()) for _ in range(2))
    searching.is_interrupted = writing.is_interrupted = run.limits.is_interrupted
    writing.deadline = writing.cpu_deadline = None  # or all that was proved in time would be lost
    proved, obstacle = certify(
        instance,
        claim,
        stream,
        run.options.seed,
        lambda: OBSTACLES.get(searching.check() or ""),
        lambda: OBSTACLES.get(writing.check() or ""),
    )
    if proved == claim:
        return Certified(True, f"certified: {claim.words(instance)}")
    partly = f"; the certificate proves only the {proved.words(instance)}" if proved else ""
    return Certified(False, f"not certified, because {obstacle}{partly}")
