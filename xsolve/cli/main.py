"""The `xsolve` command: solves, unless its first word names another command."""

from __future__ import annotations

import gc
import importlib
import os
import sys

from xsolve.cli import signals, streams

COMMANDS = ("solve", "bench", "check", "explain", "info", "report", "show")
#: Each command and subcommand inherits these.
SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
#: These commands exit with 1 for a wrong answer, so an output that failed gives 2.
JUDGES = ("bench", "check", "show")


def main() -> None:
    # xsolve does no linear algebra, and numpy starts sooner without a pool of threads for it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:]
    name, program = "solve", "xsolve"
    if arguments and arguments[0] in COMMANDS:
        name = arguments.pop(0)
        program = f"xsolve {name}"
    if name in ("solve", "explain"):
        signals.install()
    if name == "solve":
        # Collections would slow the imports, keep signals waiting over a large model, and find
        # no garbage.
        gc.disable()
    streams.install()
    try:
        sys.exit(dispatch(name, arguments, program))
    except SystemExit:
        if error := streams.output_error():
            print(f"xsolve: standard output: {error.strerror}", file=sys.stderr)
            sys.exit(2 if name in JUDGES else 1)
        raise


def dispatch(name: str, arguments: list[str], program: str) -> int | None:
    # Only now that the signals are handled.
    import click

    from xsolve.cli.errors import show

    command = getattr(importlib.import_module(f"xsolve.cli.{name}"), name)
    try:
        return command(arguments, prog_name=program, standalone_mode=False, **SETTINGS)
    except click.Abort:
        sys.exit("Aborted!")
    except click.ClickException as error:
        show(error, arguments)
        return error.exit_code
