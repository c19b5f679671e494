"""`xsolve INSTANCE`: the command line that solves."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any, NoReturn

import click

from xsolve.cli import signals
from xsolve.cli.errors import protect, usage_errors
from xsolve.cli.grouped import GroupedCommand, solver_options
from xsolve.options import parse_options, proof_path
from xsolve.util.resources import process_start
from xsolve.version import VERSION


@click.command(cls=GroupedCommand, no_args_is_help=True)
@click.argument("instance", type=click.Path(allow_dash=True, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead.")
@click.option("-q", "--quiet", is_flag=True, help="No comments, progress line or summary.")
@click.option("-v", "--verbose", is_flag=True, help="Comment on the searches and each solution.")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Write an HTML page that shows the solution and the search.",
)
@click.option(
    "--proof",
    metavar="FILE",
    help="Then write a certificate of the status or bound, for xsolve check; .gz and .xz compress.",
)
@solver_options
@click.version_option(VERSION, prog_name="xsolve")
def solve(
    instance: str,
    as_json: bool,
    report: Path | None,
    proof: str | None,
    quiet: bool,
    verbose: bool,
    **settings: Any,
) -> NoReturn:
    """Solve the XCSP3 file INSTANCE, plain or compressed; - reads standard input.

    Ctrl-C, SIGTERM and the limits all end the run with the best solution so far.

    \b
    Examples:
      xsolve instance.xml --time 60               the default portfolio, for a minute
      xsolve instance.xml --heur pick3 --abd exp  plain MAC, as in the papers
      xsolve instance.xml.lzma --count            count the solutions

    \b
    Other commands, each with its own --help:
      xsolve check INSTANCE OUTPUT  verify a solution from any solver
      xsolve show INSTANCE OUTPUT   print a solution as grids, with its costs
      xsolve explain INSTANCE       say which constraints leave no solution
      xsolve info INSTANCE          sizes, constraint kinds and structure
      xsolve bench ...              run and score a campaign
      xsolve report PAGE...         put the reports of several runs side by side
    """
    with usage_errors():
        options = parse_options(settings)
        proof = proof_path(proof)
    if instance == "-" and sys.stdin is None:
        raise click.UsageError("standard input is closed")
    source = sys.stdin.buffer if instance == "-" else Path(instance)
    in_use = {
        "the instance": [source],
        "the file of --order": [settings["order"]],
        "the file of --hint": [settings["hint"]],
        "the file of --near": [settings["near"]],
        "the file of --heur": [getattr(options.heur, "path", None)],
        "standard output": [sys.stdout],
    }
    protect("write_order", options.write_order, in_use)
    in_use["the file of --write-order"] = [options.write_order]
    protect("report", report, in_use)
    protect("proof", proof, {**in_use, "the file of --report": [report]})

    # Only now: help and a wrong command line need neither numpy nor the engine.
    from xsolve.cli.answer import answer, write_order, write_proof
    from xsolve.queries.run import UserRun

    with usage_errors():
        run = UserRun(source, options, process_start())
    run.limits.cpu_deadline = options.cpu_time  # like --time, from the start of the process
    run.limits.is_interrupted = lambda: bool(signals.received)
    write_report = None
    if report:
        from xsolve.cli.report import prepare_report

        write_report = prepare_report(run, instance, report)
    status = answer(run, instance, as_json, verbosity=0 if quiet else 1 + verbose)
    status = write_order(run) or status
    if write_report and status == 0:
        status = write_report()
    if proof and status == 0:
        status = write_proof(run, proof, not (as_json or quiet))
    # Leaves at once: a thread may still be reading, and freeing a large model takes time.
    os._exit(status)
