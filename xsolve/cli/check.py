"""`xsolve check`: verifies a solution from any solver."""

from __future__ import annotations

import sys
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
def check(instance_file: BinaryIO, output_file: BinaryIO) -> None:
    """Verify the last solution in OUTPUT against INSTANCE.

    OUTPUT is the output of any XCSP3 solver, that of xsolve --json, or a bare <instantiation>;
    - reads standard input. Prints OK and the cost, or each violated constraint with its line and
    its names. Exits with 1 unless there is a valid solution. Optimality and unsatisfiability are
    not verified.
    """
    try:
        instance = read_instance(instance_file)
    except InstanceError as error:
        sys.exit(about_file(instance_file.name, error))
    except MemoryError:
        sys.exit(about_file(instance_file.name, "out of memory"))
    verdict = check_output(instance, decode(output_file.read()))
    for violation in verdict.violations:
        click.echo(violation)
    if verdict.violations:
        click.echo("INVALID")
    elif not verdict.has_solution:
        status = f" (the status is {quote(verdict.status)})" if verdict.status else ""
        click.echo(f"NO SOLUTION to check{status}")
    else:
        click.echo("OK")
    if instance.objective and verdict.cost is not None:
        click.echo(f"cost {instance.objective.format_cost(verdict.cost)}")
    sys.exit(0 if verdict.valid else 1)
