"""How every command words what went wrong."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from xsolve.errors import HeuristicError, OptionError
from xsolve.util.overwriting import refuse_overwriting
from xsolve.util.text import printable


def about_file(name: object, cause: object) -> str:
    """The line for standard error."""
    return printable(f"xsolve: {name}: {cause}")


def show(error: click.ClickException, arguments: list[str]) -> None:
    """Click repeats arguments as they were typed. Only line breaks of its own may stay."""
    buffer = io.StringIO()
    error.show(buffer)
    text = buffer.getvalue()
    if any("\n" in argument for argument in arguments):
        text = text.replace(error.message, printable(error.message))
    click.echo("\n".join(map(printable, text.split("\n"))), err=True, nl=False)


def show_traceback(error: HeuristicError) -> None:
    """Of the user's own code, without the frames of xsolve that lead to it."""
    import traceback

    assert error.__cause__
    frames, package = error.__cause__.__traceback__, os.path.dirname(os.path.dirname(__file__))
    # A compiled module gives its path from the package's parent.
    while frames and frames.tb_frame.f_code.co_filename.startswith((package + os.sep, "xsolve/")):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(None, error.__cause__, frames))
    click.echo("\n".join(map(printable, text.splitlines())), err=True)


@contextmanager
def usage_errors() -> Iterator[None]:
    try:
        yield
    except OptionError as error:
        hint = "--" + error.name.replace("_", "-")
        raise click.BadParameter(printable(error.cause), param_hint=hint) from None
    except HeuristicError as error:  # while its file was loading
        show_traceback(error)
        sys.exit(printable(f"xsolve: {error}"))


def protect(option: str, output: Any, in_use: Mapping[str, Iterable[Any]]) -> None:
    """Each option that names a file to write passes here, before any work is done."""
    with usage_errors():
        refuse_overwriting(option, output, in_use)
