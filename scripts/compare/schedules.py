"""Runs the search on each instance's schedule by itself, and prints its speed.

A move is a step of tabu search, which prices a whole neighbourhood, or one trial of annealing.
"""

from __future__ import annotations

import time
from typing import BinaryIO

import click

from xsolve.flatten import flatten
from xsolve.local.schedules.search import ScheduleSearch
from xsolve.presolve import presolve
from xsolve.structure.schedules import schedule_of
from xsolve.util.collector import CollectorPause
from xsolve.xcsp3.reader import read_instance


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.File("rb"))
@click.option("--seconds", default=3.0, show_default=True, help="Processor time for each search.")
def main(files: tuple[BinaryIO, ...], seconds: float) -> None:
    for file in files:
        with CollectorPause():
            flat = presolve(flatten(read_instance(file))).model
            start = time.process_time()
            schedule = schedule_of(flat)
        if not schedule:
            click.echo(f"{file.name}: no schedule")
            continue
        search, ready = ScheduleSearch(schedule, 0), time.process_time()
        while (elapsed := time.process_time() - ready) < seconds:
            search.advance(3_000_000)
        moves = search.annealing.n_moves + (search.tabu.n_moves if search.tabu else 0)
        click.echo(
            f"{file.name}: {'tabu search' if search.tabu else 'annealing'}, "
            f"ready in {ready - start:.2f} s, {moves / elapsed:,.0f} moves/s, "
            f"{1e9 * elapsed / search.work:.1f} ns/effort"
        )


if __name__ == "__main__":
    main()
