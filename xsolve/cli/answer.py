"""Follows a run to its end, and delivers what it found. Each function gives an exit status."""

from __future__ import annotations

import os
from contextlib import suppress

import click

from xsolve.cli.errors import about_file, show_traceback
from xsolve.cli.output import JsonOutput, ProtocolOutput
from xsolve.cli.stdout import StandardOutput
from xsolve.cli.terminal import Terminal
from xsolve.errors import HeuristicError, InstanceError, OptionError, UnsupportedError
from xsolve.queries.run import UserRun
from xsolve.run import Run


def answer(run: UserRun, name: str, as_json: bool, verbosity: int) -> int:
    stdout = StandardOutput(run.limits)
    terminal = Terminal(run) if verbosity and os.isatty(2) else None

    def write(line: str) -> None:
        if terminal:
            terminal.erase()
        stdout.write_line(line)

    def fail(file: str, cause: object) -> int:
        if terminal:
            terminal.erase()
        click.echo(about_file(file, cause), err=True)
        return 1

    output = JsonOutput(run, write) if as_json else ProtocolOutput(run, write, verbosity)
    try:
        try:
            for found in run.events():
                output.progress(found)
                if terminal:
                    terminal.refresh()
            output.answer(run.verify())
        except (InstanceError, RuntimeError) as error:
            status = "UNSUPPORTED" if isinstance(error, UnsupportedError) else "UNKNOWN"
            output.refusal(status, str(error))
            if isinstance(error, HeuristicError):
                show_traceback(error)
            return fail(name, error)
        except OptionError as error:  # only now does it show whether the option fits the instance
            output.refusal("UNKNOWN", str(error))
            source = {"hint": run.options.hint, "near": run.options.near}.get(error.name)
            if source:
                return fail(str(source.path), error.cause)
            return fail(name, f"--{error.name}: {error.cause}")
    except BrokenPipeError:
        return 0
    except OSError as error:
        return fail("standard output", error.strerror)
    if terminal:
        terminal.summarise()
    return 0


def write_order(run: Run) -> int:
    try:
        run.write_order()
    except OSError as error:
        click.echo(about_file(run.options.write_order, error.strerror), err=True)
        return 1
    return 0


def write_proof(run: Run, path: str, comments: bool) -> int:
    """That the answer is not certified is said on standard error, if it cannot be in a comment."""
    from xsolve.run.certificate import write_certificate

    try:
        wholly, message = write_certificate(run, path)
    except OSError as error:
        click.echo(about_file(path, error.strerror), err=True)
        return 1
    if comments:
        with suppress(OSError):  # the reader may have left with the answer
            StandardOutput(run.limits).write_line(f"c {message}")
    elif not wholly:
        click.echo(about_file(path, message), err=True)
    return 0
