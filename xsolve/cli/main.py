"""The `xsolve` command: solves, unless its first word names another command."""

from __future__ import annotations

import importlib
import os
import sys

from xsolve.cli import signals

COMMANDS = ("bench", "check", "info", "report")


def main() -> None:
    # xsolve does no linear algebra, and numpy starts sooner without a pool of threads for it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:]
    if arguments and arguments[0] in COMMANDS:
        name = arguments.pop(0)
        program = f"xsolve {name}"
    else:
        name, program = "solve", "xsolve"
        signals.install()
    command = getattr(importlib.import_module(f"xsolve.cli.{name}"), name)
    command(arguments, prog_name=program)
