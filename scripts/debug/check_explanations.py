"""Solve instances with learning, and check by brute force each explanation that is read."""

import sys
import time
from pathlib import Path

import click

from tests.fuzz.audit import Auditor
from xsolve.engine.network import Network
from xsolve.errors import InstanceError
from xsolve.flatten import flatten
from xsolve.options import Options
from xsolve.posting import post
from xsolve.search.context import Context
from xsolve.search.learning.learner import Learner
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search, learning
from xsolve.xcsp3.reader import read_instance


def audit(path: Path, seconds: float) -> Auditor:
    instance, options = read_instance(path), learning(Options(), "vsids/dom")
    context = Context(post(flatten(instance), options, Network()), 0, False)
    learner = Learner(context.network)
    auditor = Auditor(context.network, context.problem.flat, options)
    deadline = time.monotonic() + seconds
    search = build_search(context, options, learner)
    while time.monotonic() < deadline:
        auditor.limit = auditor.verdicts.total() + 100  # so that the clock is soon read again
        outcome = search.run(context.effort() + 100_000)
        if outcome != Outcome.PAUSED and not (outcome == Outcome.SOLUTION and instance.objective):
            break
    return auditor


@click.command(context_settings={"show_default": True})
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--time", "seconds", default=2.0, help="Seconds of search for each.")
def main(files: tuple[Path, ...], seconds: float) -> None:
    """Check the explanations on FILES. Exit with 1 if any is wrong."""
    failed = False
    for path in files:
        try:
            auditor = audit(path, seconds)
        except InstanceError as error:
            raise click.ClickException(f"{path}: {error}") from None
        click.echo("\n  ".join([f"{path.name}: {dict(auditor.verdicts)}", *auditor.wrong[:3]]))
        failed |= bool(auditor.wrong)
    sys.exit(failed)


if __name__ == "__main__":
    main()
