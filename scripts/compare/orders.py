"""Runs the search on each instance's order by itself, and prints its speed.

A move is a ruin and its recreation, a priced position, a step of tabu search, or a chain.
"""

from __future__ import annotations

import time
from typing import BinaryIO

import click

from xsolve.flatten import flatten
from xsolve.local.orders import search_for
from xsolve.presolve import presolve
from xsolve.structure.orders import describe, orders_of
from xsolve.xcsp3.reader import read_instance


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.File("rb"))
@click.option("--seconds", default=3.0, show_default=True, help="Processor time for each search.")
def main(files: tuple[BinaryIO, ...], seconds: float) -> None:
    for file in files:
        flat = presolve(flatten(read_instance(file))).model
        start = time.process_time()
        if not (orders := orders_of(flat)):
            click.echo(f"{file.name}: no order")
            continue
        search, ready = search_for(orders[0], 0), time.process_time()
        while (elapsed := time.process_time() - ready) < seconds:
            search.advance(3_000_000)
        click.echo(
            f"{file.name}: {describe(orders[0])['kind']}, ready in {ready - start:.2f} s, "
            f"{search.moves / elapsed:,.0f} moves/s, {1e9 * elapsed / search.effort:.1f} ns/effort"
        )


if __name__ == "__main__":
    main()
