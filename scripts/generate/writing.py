"""The command that every generator has: it writes its instances into a folder."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

import click


def command(
    about: str, instances: Callable[[], Iterable[tuple[str, str]]], default: Path | None = None
) -> click.Command:
    """`instances` gives the name of each file, without its suffix, and its text."""

    @click.command(help=about)
    @click.argument(
        "folder", type=click.Path(file_okay=False, path_type=Path), required=not default
    )
    def main(folder: Path | None) -> None:
        folder = folder or default
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in instances():
            (folder / f"{name}.xml").write_text(text, encoding="utf-8")

    return main
