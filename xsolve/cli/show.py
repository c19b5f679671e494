"""`xsolve show`: prints a solution as grids, with what each part of the objective costs."""

from __future__ import annotations

import os
import shutil
import sys
from typing import BinaryIO

import click

from xsolve.cli.errors import about_file
from xsolve.display.plan import lay_out
from xsolve.display.text import as_csv, as_text
from xsolve.errors import InstanceError, OptionError
from xsolve.util.encoding import decode
from xsolve.xcsp3.hint import read_text
from xsolve.xcsp3.reader import read_instance


@click.command(no_args_is_help=True)
@click.argument("instance_file", metavar="INSTANCE", type=click.File("rb"))
@click.argument("output_file", metavar="OUTPUT", type=click.File("rb"))
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option("--csv", "form", flag_value="csv", help="Print the grids as CSV, for a spreadsheet.")
@click.option("--html", "form", flag_value="html", help="Print a page, with tasks and routes.")
def show(
    instance_file: BinaryIO, output_file: BinaryIO, names: tuple[str, ...], form: str | None
) -> None:
    """Print the last solution in OUTPUT: each array as a grid, and each part of the cost.

    OUTPUT is the output of any XCSP3 solver or of xsolve explain --fix, that of --json, or a bare
    <instantiation>; - reads standard input. NAMEs choose the arrays and variables to print.
    Exits with 1 if the values are no solution, after printing them and what they violate.

    \b
    Examples:
      xsolve roster.xml | xsolve show roster.xml -
      xsolve show roster.xml monday.txt x --csv > monday.csv
    """
    file = instance_file
    try:
        instance = read_instance(file)
        file = output_file
        given = read_text(instance, decode(file.read()))
        if not given:
            raise InstanceError("it has no solution to show")
        plan = lay_out(instance, given, names)
    except OptionError as error:
        sys.exit(about_file(instance_file.name, error.cause))
    except (InstanceError, MemoryError) as error:
        sys.exit(about_file(file.name, str(error) or "out of memory"))
    if form == "html":
        from xsolve.report.plan_page import plan_page

        click.echo(
            plan_page(plan, click.format_filename(instance_file.name, shorten=True)).encode(),
            nl=False,
        )
    elif form == "csv":
        click.echo(as_csv(plan), nl=False)
        for fault in plan.faults:
            click.echo(about_file(output_file.name, fault), err=True)
    else:
        width = shutil.get_terminal_size((100, 0)).columns
        # Click takes the styles out again unless it writes to a terminal.
        click.echo(as_text(plan, width, styled=not os.environ.get("NO_COLOR")), nl=False)
    sys.exit(1 if plan.faults else 0)
