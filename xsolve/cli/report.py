"""`xsolve report`: the pages of several runs, put side by side."""

from __future__ import annotations

from pathlib import Path

import click

from xsolve.report.page import MissingLibrariesError, require_libraries
from xsolve.report.recording import Recording, RecordingError, extract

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
    try:
        require_libraries()
    except MissingLibrariesError as error:
        raise click.ClickException(str(error)) from error
    runs: list[Recording] = []
    for path in pages:
        try:
            runs += extract(path.read_text(encoding="utf-8", errors="replace"))
        except (RecordingError, OSError) as error:
            raise click.ClickException(f"{path}: {error}") from error
    if len(runs) > MAX_RUNS:
        raise click.UsageError(f"a page holds at most {MAX_RUNS} runs, not {len(runs)}")

    from xsolve.report.search_page import search_page

    try:
        output.write_text(search_page(runs), encoding="utf-8", errors="replace")
    except OSError as error:
        raise click.ClickException(f"cannot write {output}: {error.strerror}") from error
