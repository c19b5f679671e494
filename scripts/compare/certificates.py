"""Measures certificates, in processor time, on the instances that xsolve closes soon.

For each, it gives the seconds to certify (which include xsolve's own check) and to check, and the
size. The two ratios are over the certifying search alone, run again without a log.
"""

import io
import time
from pathlib import Path
from statistics import geometric_mean
from typing import Any
from unittest.mock import patch

import click

import xsolve
from xsolve.checker.certificate import Claim, as_tuple, verify
from xsolve.model.instance import Instance
from xsolve.proof import attempts
from xsolve.proof.certify import Prover, certify
from xsolve.xcsp3.reader import read_instance

#: A shorter search is mostly the work of building it, and is left out of the ratios.
MIN_SEARCH = 0.05


def search_seconds(instance: Instance, claim: Claim, logging: bool) -> float:
    """The search is the same either way, since it goes by effort."""
    take_turn, seconds = attempts.Attempt.take_turn, 0.0

    def timed(attempt: Any, effort: int) -> bool:
        nonlocal seconds
        if not logging:
            attempt.network.store.sink = None
        start = time.process_time()
        is_refuted = take_turn(attempt, effort)
        seconds += time.process_time() - start
        return is_refuted

    with patch.object(attempts.Attempt, "take_turn", timed):
        Prover(instance, claim, 0).search()
    return seconds


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--close", default=2.0, help="Seconds within which xsolve must close an instance.")
@click.option("--time", "limit", default=30.0, help="Seconds for the certifying search.")
@click.option("--ratios", default=3.0, help="Ratios are measured up to so many seconds to certify.")
def main(files: tuple[Path, ...], close: float, limit: float, ratios: float) -> None:
    closed = certified = 0
    logging, checking = [], []
    for path in files:
        result, instance = xsolve.solve(path, cpu_time=close), read_instance(path)
        if result.status not in ("OPTIMUM FOUND", "UNSATISFIABLE"):
            continue
        closed += 1
        objective, cost = instance.objective, result.cost
        stored = objective.stored_cost(as_tuple(cost)) if objective and cost is not None else None
        claim, stream = Claim(None if stored is None else as_tuple(stored)), io.BytesIO()
        start = time.process_time()

        def is_late(deadline: float = start + limit) -> str | None:
            return "the time ran out" if time.process_time() > deadline else None

        proved, obstacle = certify(instance, claim, stream, 0, is_late)
        written = time.process_time()
        if proved != claim:
            click.echo(f"{path.name}: not certified, because {obstacle}")
            continue
        certified += 1
        verify(instance, io.BytesIO(stream.getvalue()))
        check = time.process_time() - written
        line = f"{path.name}: {written - start:.2f} s, {check:.2f} s, {stream.tell() / 1e6:.1f} MB"
        if MIN_SEARCH < written - start < ratios:
            plain = search_seconds(instance, claim, False)
            if plain >= MIN_SEARCH:
                logging.append(search_seconds(instance, claim, True) / plain)
                checking.append(check / plain)
                line += f"; logging x{logging[-1]:.2f}, checking x{checking[-1]:.2f}"
        click.echo(line)
    click.echo(f"{certified} certified of {closed} closed")
    if logging:
        means = f"logging x{geometric_mean(logging):.2f}, checking x{geometric_mean(checking):.2f}"
        click.echo(f"geometric means over {len(logging)}: {means}")


if __name__ == "__main__":
    main()
