"""Checking an answer, and its certificate, from a Python program."""

from __future__ import annotations

import json
import os
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from xsolve.checker.certificate import check_answer
from xsolve.util.encoding import decode
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source

if TYPE_CHECKING:
    from xsolve.api.solving import Result


class Checked(NamedTuple):
    #: Without a certificate: the solution is valid. With one: each status and bound holds too.
    valid: bool
    #: Why not, one line each.
    faults: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.valid


def check(
    instance: Source,
    output: Result | str | os.PathLike[str],
    proof: str | os.PathLike[str] | IO[bytes] | None = None,
) -> Checked:
    """As `xsolve check`. The output is a `Result`, a solver's text, or the `Path` of that text.

    Raises InstanceError for a bad instance, and OSError for a file that cannot be read.
    """
    if isinstance(output, os.PathLike):
        output = decode(Path(output).read_bytes())
    elif not isinstance(output, str):
        output = json.dumps({"format": 1, **vars(output)}, default=lambda array: array.tolist())
    with ExitStack() as stack:
        if isinstance(proof, str | os.PathLike):
            proof = stack.enter_context(open(proof, "rb"))
        verdict, _ = check_answer(read_instance(instance), output, proof)
    if proof is None and not (verdict.has_solution or verdict.violations):
        return Checked(False, ("there is no solution to check",))
    return Checked(not verdict.violations, verdict.violations)
