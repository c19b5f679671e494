"""`xsolve bench`: run a campaign, and score it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from xsolve.bench import tables
from xsolve.bench.best_known import read_best_known
from xsolve.bench.campaign import Campaign, run_campaign
from xsolve.bench.errors import BenchError
from xsolve.bench.measures import MEASURES
from xsolve.bench.remarks import remarks
from xsolve.bench.results import read_results
from xsolve.bench.solvers import parse_configuration
from xsolve.bench.trials import Comparison, choose_baseline, compare
from xsolve.cli.errors import protect, usage_errors
from xsolve.util.overwriting import is_same_file, write_whole
from xsolve.util.units import parse_mebibytes, parse_seconds

EXIT_FAULT = 1
EXIT_INTERRUPTED = 130
WALL_SECONDS = 60
#: Under a limit on CPU time, the one on wall time only ends a run that hangs.
WALL_PER_CPU = 10
EXISTING = click.Path(exists=True, path_type=Path)
OUTPUT = click.Path(dir_okay=False, path_type=Path)
POSITIVE = click.IntRange(min=1)


class Refusal(click.ClickException):
    exit_code = 2


@click.group(context_settings={"show_default": True, "help_option_names": ["-h", "--help"]})
def bench() -> None:
    """Run and score a campaign of solvers on instances."""


@bench.command()
@click.argument("paths", nargs=-1, required=True, type=EXISTING)
@click.option("-o", "--out", required=True, type=OUTPUT, help="Results file, to start or resume.")
@click.option(
    "-c",
    "--config",
    "configs",
    multiple=True,
    default=["xsolve"],
    metavar="[NAME=]COMMAND",
    help="Options of xsolve; ace, choco, cosoco or cpsat, with their options; or any command with "
    "{instance} in it. Repeat it to compare.",
)
@click.option(
    "--time",
    metavar="TIME",
    help="Wall time of a run: 90, 90s, 20m, 1h.  "
    f"[default: {WALL_SECONDS}s, or {WALL_PER_CPU} times --cpu-time]",
)
@click.option("--cpu-time", metavar="TIME", help="CPU time of a run, over all its processes.")
@click.option("--max-failures", type=POSITIVE, metavar="N", help="Failures of a run.")
@click.option("--memory", default="8G", metavar="SIZE", help="Memory of a run: 500M, 8G.")
@click.option("--seeds", default=1, type=POSITIVE, metavar="N", help="Use seeds 0 to N-1.")
@click.option("--cores", default=1, type=POSITIVE, metavar="N", help="Cores of a run.")
@click.option("--jobs", type=POSITIVE, metavar="N", help="Runs at once.  [default: all that fit]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--check/--no-check", default=True, help="Verify each solution.")
@click.option(
    "--baseline",
    default="",
    show_default=False,
    metavar="NAME",
    help="The configuration that rewards are measured against.  [default: first by name]",
)
def run(
    paths: tuple[Path, ...],
    out: Path,
    configs: tuple[str, ...],
    time: str | None,
    cpu_time: str | None,
    max_failures: int | None,
    memory: str,
    seeds: int,
    cores: int,
    jobs: int | None,
    scheduler: str | None,
    check: bool,
    baseline: str,
) -> None:
    """Run each configuration on each instance of PATHS, files or folders.

    Results are kept as they come. After any interruption, the same command resumes.

    \b
    xsolve bench run instances/ -o results.jsonl --time 20 -c 'chs=--heur chs' -c ace
    """
    if jobs and scheduler:
        raise click.UsageError("--jobs is for this machine: a cluster has a run per worker thread")
    protect("out", out, standard_streams())
    with clear_errors():
        configurations = [parse_configuration(text) for text in configs]
        try:
            cpu_limit = None if cpu_time is None else parse_seconds(cpu_time)
            usual = WALL_PER_CPU * cpu_limit if cpu_limit else float(WALL_SECONDS)
            limits = usual if time is None else parse_seconds(time), parse_mebibytes(memory)
        except ValueError as error:
            raise BenchError(str(error)) from None
        names = [configuration.name for configuration in configurations]
        baseline = choose_baseline(sorted(names), baseline)  # as `score` does for the file
        campaign = Campaign(
            paths, configurations, *limits, seeds, cores, check, cpu_limit, max_failures
        )
        try:
            runs = run_campaign(campaign, out, jobs, scheduler)
        except KeyboardInterrupt:
            click.echo("Interrupted. The same command resumes the campaign.", err=True)
            sys.exit(EXIT_INTERRUPTED)
        comparison = compare(runs, names, baseline)
    show(comparison, "table", families=False)
    if comparison.unusable:
        sys.exit(Refusal.exit_code)


@bench.command()
@click.argument("results", nargs=-1, required=True, type=EXISTING)
@click.option(
    "-c",
    "--config",
    "configs",
    multiple=True,
    metavar="NAME",
    help="Compare only the configurations named. Repeat it.",
)
@click.option(
    "--baseline",
    default="",
    show_default=False,
    metavar="NAME",
    help="The configuration that rewards are measured against."
    "  [default: the first -c, or first by name]",
)
@click.option(
    "--by",
    type=click.Choice(list(MEASURES)),
    help="What speed is measured by.  [default: what the runs were limited by]",
)
@click.option(
    "--best-known",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Also score the gap to these costs: CSV with the columns instance and best.",
)
@click.option("--families", is_flag=True, help="Also score each problem family.")
@click.option(
    "--format",
    "layout",
    type=click.Choice(["table", "csv", "markdown"]),
    default="table",
    help="Of the scores, on standard output.",
)
@click.option("--report", type=OUTPUT, help="Also write an HTML page of tables and plots.")
def score(
    results: tuple[Path, ...],
    configs: tuple[str, ...],
    baseline: str,
    by: str | None,
    best_known: Path | None,
    families: bool,
    layout: str,
    report: Path | None,
) -> None:
    """Score the runs of one or more RESULTS files, finished or not."""
    if any(is_same_file(path, sys.stdout) for path in results):
        raise click.UsageError("standard output would overwrite the results")
    inputs = {"the results": results, "the best-known costs": [best_known]}
    protect("report", report, {**inputs, **standard_streams()})
    with clear_errors():
        costs = read_best_known(best_known) if best_known else None
        comparison = compare(
            read_results(results), configs, baseline, MEASURES.get(by or ""), costs
        )
        if report:
            write_report(comparison, report)
    show(comparison, layout, families)


def write_report(comparison: Comparison, path: Path) -> None:
    from xsolve.report import campaign, page

    try:
        page.require_libraries()
    except page.MissingLibrariesError as error:
        raise BenchError(str(error)) from None
    try:
        write_whole(path, campaign.campaign_page(comparison))
    except OSError as error:
        raise BenchError(f"cannot write {path}: {error.strerror}") from None


def standard_streams() -> dict[str, list[object]]:
    return {"standard output": [sys.stdout], "standard error": [sys.stderr]}


def show(comparison: Comparison, layout: str, families: bool) -> None:
    table = tables.score_table(comparison, families)
    if layout == "table":
        tables.print_table(table)
    else:
        click.echo(tables.as_csv(table) if layout == "csv" else tables.as_markdown(table), nl=False)
    for remark in remarks(comparison):
        click.echo(remark, err=True)
    if comparison.faults:
        sys.exit(EXIT_FAULT)


@contextmanager
def clear_errors() -> Iterator[None]:
    try:
        with usage_errors():
            yield
    except (BenchError, OSError) as error:
        raise Refusal(tables.printable(str(error))) from None
