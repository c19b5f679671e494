"""`xsolve check`: verifies a solution from any solver, and a certificate."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

import click

from xsolve.cli.errors import about_file
from xsolve.errors import InstanceError
from xsolve.util.encoding import decode
from xsolve.xcsp3.check import check_output
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.syntax import quote


@click.command()
@click.argument("instance_file", metavar="INSTANCE", type=click.File("rb"))
@click.argument("output_file", metavar="OUTPUT", type=click.File("rb"))
@click.option(
    "--proof",
    metavar="FILE",
    type=click.File("rb"),
    help="Also verify the status and the bound, by the certificate that xsolve --proof wrote.",
)
def check(instance_file: BinaryIO, output_file: BinaryIO, proof: BinaryIO | None) -> None:
    """Verify the last solution in OUTPUT against INSTANCE.

    OUTPUT is the output of any XCSP3 solver, that of xsolve --json, or a bare <instantiation>;
    - reads standard input. Prints OK and the cost, or each violated constraint with its line and
    its names. Exits with 1 unless there is a valid solution. Optimality and unsatisfiability are
    verified only with --proof, and then it exits with 0 if each status and bound in OUTPUT holds.
    """
    try:
        instance = read_instance(instance_file)
    except InstanceError as error:
        sys.exit(about_file(instance_file.name, error))
    except MemoryError:
        sys.exit(about_file(instance_file.name, "out of memory"))
    output, claim = decode(output_file.read()), None
    if proof is None:
        verdict = check_output(instance, output)
    else:
        from xsolve.checker.certificate import check_answer

        with _progress(proof) as progress:
            verdict, claim = check_answer(instance, output, proof, progress)
    for violation in verdict.violations:
        click.echo(violation)
    if verdict.violations:
        click.echo("INVALID")
    elif not (verdict.has_solution or proof):
        status = f" (the status is {quote(verdict.status)})" if verdict.status else ""
        click.echo(f"NO SOLUTION to check{status}")
    else:
        click.echo("OK")
    if instance.objective and verdict.cost is not None:
        click.echo(f"cost {instance.objective.format_cost(verdict.cost)}")
    if claim:
        click.echo(f"certified {claim.words(instance)}")
    sys.exit(0 if verdict.valid or (proof and not verdict.violations) else 1)


@contextmanager
def _progress(proof: BinaryIO) -> Iterator[Callable[[int], None] | None]:
    """On a terminal, one line of standard error shows how much of the certificate is checked."""
    if not os.isatty(2):
        yield None
        return
    size = os.fstat(proof.fileno()).st_size if proof.seekable() else 0

    def show(lines: int) -> None:
        share = f", {proof.tell() / size:.0%}" if size else ""
        click.echo(f"\rchecked {lines:,} lines{share}", err=True, nl=False)

    try:
        yield show
    finally:
        click.echo("\r\x1b[K", err=True, nl=False)
