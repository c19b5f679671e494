"""`--report FILE`, and `xsolve report`, which puts the pages of several runs side by side."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xsolve.cli.errors import about_file, protect
from xsolve.report.page import MissingLibrariesError, require_libraries
from xsolve.report.recording import Recording, RecordingError, extract
from xsolve.util.overwriting import write_whole
from xsolve.util.text import printable

if TYPE_CHECKING:
    from xsolve.queries.run import UserRun

MAX_RUNS = 12


@click.command()
@click.argument(
    "pages", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="The page to write.",
)
def report(pages: tuple[Path, ...], output: Path) -> None:
    """Put the PAGES written by --report side by side, on shared scales."""
    protect("output", output, {"one of the pages": pages})
    _check(output, "--output")
    runs: list[Recording] = []
    for path in pages:
        try:
            runs += extract(path.read_text(encoding="utf-8", errors="replace"))
        except (RecordingError, OSError) as error:
            raise click.ClickException(f"{path}: {error}") from error
    if len(runs) > MAX_RUNS:
        raise click.UsageError(f"a page holds at most {MAX_RUNS} runs, not {len(runs)}")
    # Only now: matplotlib takes a second to import.
    from xsolve.report.search_page import search_page

    _write(search_page(runs), output)


def prepare_report(run: UserRun, instance: str, output: Path) -> Callable[[], int]:
    """Refuses now what would fail later. What it returns writes the page, and gives the status."""
    from xsolve.report.reporter import Reporter

    _check(output, "--report")
    name = "standard input" if instance == "-" else click.format_filename(instance, shorten=True)
    reporter = Reporter(run, printable(name))

    def write() -> int:
        # The answer is out, so Ctrl-C may now give up the page.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        try:
            from xsolve.report.run_page import run_page

            _write(run_page(reporter), output)
        except click.ClickException as error:
            click.echo(printable(f"Error: {error.message}"), err=True)
            return 1
        except MemoryError:
            click.echo(about_file(output, "out of memory"), err=True)
            return 1
        return 0

    return write


def _check(output: Path, option: str) -> None:
    try:
        require_libraries()
    except MissingLibrariesError as error:
        raise click.UsageError(str(error)) from error
    if not output.exists() and not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        raise click.BadParameter(f"cannot create a file in {output.parent}", param_hint=option)


def _write(text: str, output: Path) -> None:
    try:
        write_whole(output, text)
    except OSError as error:
        raise click.ClickException(f"cannot write {output}: {error.strerror}") from error
