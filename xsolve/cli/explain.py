"""`xsolve explain`: says why an instance has no solution."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any, NoReturn

import click

from xsolve.cli import signals
from xsolve.cli.errors import protect, usage_errors
from xsolve.errors import OptionError
from xsolve.options import DECLARED, parse_options
from xsolve.util.order_file import writable
from xsolve.util.resources import process_start
from xsolve.util.units import parse_cost


def _shared(name: str) -> Any:
    about = DECLARED[name].metadata
    return click.option(f"--{name}", metavar=about["metavar"], help=about["help"])


@click.command(no_args_is_help=True)
@click.argument("instance", type=click.Path(allow_dash=True, readable=False))
@click.option("--fix", is_flag=True, help="Give a smallest set to drop, and solve the rest.")
@click.option("--keep", metavar="RULE", multiple=True, help="With --fix: this rule must stay.")
@click.option("--drop", metavar="RULE", multiple=True, help="With --fix: only such rules may go.")
@click.option("--cost", metavar="N", help="Explain why no solution is as good as N.")
@click.option("--write", metavar="FILE", help="Save the clash as an XCSP3 instance.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead.")
@click.option("-q", "--quiet", is_flag=True, help="No progress line.")
@_shared("time")
@_shared("memory")
@_shared("seed")
def explain(
    instance: str,
    fix: bool,
    keep: tuple[str, ...],
    drop: tuple[str, ...],
    cost: str | None,
    write: str | None,
    as_json: bool,
    quiet: bool,
    **settings: Any,
) -> NoReturn:
    """Print rules of INSTANCE that cannot hold together, and a minimal set of their constraints.

    A RULE is the id, a class or the note of a block, a group or a constraint, or a part of a note.
    Ctrl-C, SIGTERM and the limits end it with the smallest set so far.

    \b
    Examples:
      xsolve explain instance.xml --write clash.xml
      xsolve explain instance.xml --fix --drop leave --time 60
      xsolve explain instance.xml --cost 41
    """
    with usage_errors():
        options, costs = parse_options(settings), _parse_cost(cost)
        _check_write(write, fix)
        if (keep or drop) and not fix:
            raise OptionError("keep" if keep else "drop", "it needs --fix")
    if instance == "-" and sys.stdin is None:
        raise click.UsageError("standard input is closed")
    source = sys.stdin.buffer if instance == "-" else Path(instance)
    protect("write", write, {"the instance": [source], "standard output": [sys.stdout]})

    # Only now: help and a wrong command line need neither numpy nor the engine.
    from xsolve.cli.explanation import deliver
    from xsolve.explain.request import Request

    request = Request(source, options, process_start(), costs, fix, keep, drop)
    request.limits.is_interrupted = lambda: bool(signals.received)
    # Leaves at once: a thread may still be at work, and freeing a large model takes time.
    os._exit(deliver(request, instance, as_json, write, quiet))


def _parse_cost(text: str | None) -> tuple[int, ...] | None:
    try:
        return None if text is None else parse_cost(text)
    except ValueError as error:
        raise OptionError("cost", str(error)) from None


def _check_write(path: str | None, fix: bool) -> None:
    if path is None:
        return
    if fix:
        raise OptionError("write", "it saves a clash, which --fix does not look for")
    try:
        writable(path)
    except ValueError as error:
        raise OptionError("write", str(error)) from None
