"""Measure xsolve beside ACE, one core each. `--help` says how; docs/bench.md says what."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import click

from scripts.compare.versus_ace import measures, models
from xsolve.bench.campaign import Campaign, run_campaign
from xsolve.bench.errors import BenchError
from xsolve.bench.faults import find_faults
from xsolve.bench.results import Run, read_results
from xsolve.bench.solvers import Configuration, parse_configuration
from xsolve.util.text import printable

COMMANDS = {
    "xsolve": "--heur pick3 --abd exp",
    "ace": "ace",
    "ace-pick3": "ace -varh=PickOnDom -pm=3",
    "xsolve-count": "--count --heur lex --restarts none --lc 0",
    "ace-count": "ace -s=all -varh=Lexico -r_c=2147483647 -lc=0 -ng=NO",
    # A static order makes the search that follows the reading short.
    "xsolve-read": "--heur lex",
    "ace-read": "ace -varh=Lexico",
}
# The first three take ACE some 8 to 50 s. They are random: larger is not always harder.
SIZES = {"table": 22, "alldifferent": 58, "sums": 30, "tuples": 100_000, "group": 1_000_000}
GENERATED_TIME_LIMIT = 600


@dataclass(frozen=True)
class Measurement:
    state: Callable[[measures.Duel], Iterator[str]]
    configs: tuple[str, ...]  # ours, then ACE's if it takes part
    generated: tuple[models.Model, ...] = ()  # none: the user's instances
    divisors: tuple[int, ...] = (1,)  # of each model's size


SEARCHED = (models.table, models.alldifferent, models.sums)
READ = (models.tuples, models.group)
MEASUREMENTS = {
    "points": Measurement(measures.points, ("xsolve", "ace")),
    "failures": Measurement(measures.failures, ("xsolve", "ace-pick3")),
    "process": Measurement(measures.process, ("xsolve", "ace")),
    "memory": Measurement(measures.memory, ("xsolve", "ace")),
    "setup": Measurement(measures.setup, ("xsolve",)),
    "trees": Measurement(measures.trees, ("xsolve-count", "ace-count"), SEARCHED),
    "reading": Measurement(measures.reading, ("xsolve-read", "ace-read"), READ),
    "scaling": Measurement(measures.scaling, ("xsolve-read",), READ, divisors=(10, 1)),
}


@dataclass(frozen=True)
class Runner:
    instances: tuple[Path, ...]
    work: Path
    time_limit: float
    jobs: int
    commands: dict[str, str]
    sizes: dict[str, int]

    def runs(self, measurement: Measurement) -> list[Run]:
        """Measurements share one results file, and so the runs that they have in common."""
        self.work.mkdir(parents=True, exist_ok=True)
        configurations = [self.configuration(name) for name in measurement.configs]
        if measurement.generated:
            paths = [
                models.write(self.work, model, max(self.sizes[model.__name__] // divisor, 1))
                for model in measurement.generated
                for divisor in measurement.divisors
            ]
            campaign = Campaign(paths, configurations, GENERATED_TIME_LIMIT, check=False)
        else:
            campaign = Campaign(self.instances, configurations, self.time_limit)
        return run_campaign(campaign, self.work / "results.jsonl", self.jobs)

    def configuration(self, name: str) -> Configuration:
        return parse_configuration(f"{name}={self.commands[name]}")


@click.command(context_settings={"show_default": True})
@click.argument("names", nargs=-1, type=click.Choice(list(MEASUREMENTS)))
@click.option(
    "--instances",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="Folder or file for the first five measurements. Repeat it for more.",
)
@click.option("--time", default=20.0, type=click.FloatRange(0.1, 1e6), help="Seconds for each.")
@click.option("--xsolve", default=COMMANDS["xsolve"], help="Our options on them.")
@click.option(
    "--size",
    multiple=True,
    type=(click.Choice(list(SIZES)), click.IntRange(min=10)),
    help=f"Size of a generated model: variables, kilobytes of tuples, or constraints. {SIZES}",
)
@click.option(
    "--work",
    default="build/versus-ace",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder of generated instances and results.jsonl. Runs found there are not repeated.",
)
@click.option("--jobs", default=1, type=click.IntRange(min=1), help="Runs at once.")
@click.option(
    "--results",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Run nothing: compute from this results file. Repeat it for more.",
)
@click.option(
    "--rename",
    multiple=True,
    type=(click.Choice(list(COMMANDS)), str),
    help="The name that a configuration has in --results.",
)
def main(
    names: tuple[str, ...],
    instances: tuple[Path, ...],
    time: float,
    xsolve: str,
    size: tuple[tuple[str, int], ...],
    work: Path,
    jobs: int,
    results: tuple[Path, ...],
    rename: tuple[tuple[str, str], ...],
) -> None:
    """Make the measurements named, or all of them, of xsolve beside ACE."""
    chosen = {name: MEASUREMENTS[name] for name in names or MEASUREMENTS}
    if not instances and not results and not all(m.generated for m in chosen.values()):
        raise click.UsageError("give --instances, or --results, or name trees, reading or scaling")
    runner = Runner(instances, work, time, jobs, COMMANDS | {"xsolve": xsolve}, SIZES | dict(size))
    try:
        recorded = read_results(results)
        for name, measurement in chosen.items():
            configs = [dict(rename).get(c, c) if results else c for c in measurement.configs]
            if results and not names and not set(configs) <= {run.config for run in recorded}:
                click.echo(f"{name}: needs runs of {' and '.join(configs)}\n")
                continue
            runs = recorded if results else runner.runs(measurement)
            state(name, measurement, measures.Duel(runs, configs[0], configs[-1]))
    except (BenchError, OSError) as error:
        raise click.ClickException(printable(str(error))) from None


def state(name: str, measurement: Measurement, duel: measures.Duel) -> None:
    lines = list(measurement.state(duel))
    troubles = [(fault.run, fault.kind) for fault in find_faults(duel.runs)]
    troubles += [(run, run.end) for run in duel.runs if run.end in ("crash", "memory")]
    for run, kind in troubles:
        if run.config in (duel.ours, duel.theirs):
            lines.append(f"{kind.upper()}: {run.config} on {run.instance}")
    click.echo(f"{name}: {measurement.state.__doc__}")
    click.echo("".join(f"  {printable(line)}\n" for line in lines))


if __name__ == "__main__":
    main()
